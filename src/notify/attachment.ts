import { hash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { errorCode, systemFault } from '../base/fault.ts';
import { formatBytes } from '../base/format.ts';
import { printable } from '../base/names.ts';
import type { Attachment } from '../model/attachment.ts';

/** What a mail says and carries beyond its message. */
export interface Enclosure {
  remark: string;
  files: { filename: string; content: Buffer; contentType?: string; contentTransferEncoding: 'base64' }[];
}

export async function enclose(attachment: Attachment | undefined, mostBytes: number): Promise<Enclosure> {
  if (!attachment) return { remark: '', files: [] };
  if (attachment.size > mostBytes) {
    return leftOut(attachment, `the channel's maxAttachment is ${formatBytes(mostBytes)}`);
  }
  if (attachment.is === 'left-out') return leftOut(attachment, attachment.cause);
  const { name, path, host, sha256 } = attachment;
  const content = await readFile(path).catch((error) => {
    if (errorCode(error) !== 'ENOENT') throw systemFault(error, `read ${path}`);
  });
  if (!content) return leftOut(attachment, host === hostname() ? 'it has left custody' : `its copy is on ${host}`);
  if (hash('sha256', content, 'hex') !== sha256) return leftOut(attachment, 'its copy in custody is damaged');
  // As text, or as a mail within the mail, its line ends could be changed on the way.
  const contentType = /\.(eml|mht|mhtml|mime)$/i.test(name) ? 'application/octet-stream' : undefined;
  return {
    remark: '',
    files: [{ filename: printable(name), content, contentType, contentTransferEncoding: 'base64' }],
  };
}

export function leftOut({ name, size }: Attachment, cause: string): Enclosure {
  return { remark: `${printable(`${name} (${formatBytes(size)}) is not attached: ${cause}`)}.\n\n`, files: [] };
}
