import { expect, it } from 'vitest';
import { Inflow } from '../../../src/endpoints/dropgate/flow.ts';
import { Frame, MOST_WINDOW } from '../../../src/endpoints/dropgate/messages.ts';

const PIECE = Buffer.alloc(1 << 19);

/** Reads 32 MiB, and gives the flow with the credit that its sender is left with. */
async function receive({ readerWaits }) {
  let credit = MOST_WINDOW;
  const link = {
    send(_type, _id, payload) {
      credit += payload.readUInt32BE();
    },
  };
  const flow = new Inflow(link, 1);
  flow.open(MOST_WINDOW, false);
  for (let pieces = 0; pieces < 64; pieces++) {
    const early = readerWaits ? flow.next() : undefined;
    flow.accept(Frame.data, PIECE);
    credit -= PIECE.length + 256;
    await (early ?? flow.next());
  }
  return { flow, mebibytes: credit / 2 ** 20 };
}

it('widens the window only for a reader that waits, and within one limit for all files', async () => {
  expect((await receive({ readerWaits: false })).mebibytes).toBeLessThanOrEqual(4);
  const three = [];
  for (const _ of [1, 2, 3]) three.push(await receive({ readerWaits: true }));
  expect(three[0].mebibytes).toBeGreaterThan(13);
  expect(three.reduce((sum, { mebibytes }) => sum + mebibytes, 0)).toBeLessThanOrEqual(3 * 4 + 16);
  for (const { flow } of three) flow.close();
  expect((await receive({ readerWaits: true })).mebibytes).toBeGreaterThan(13);
});
