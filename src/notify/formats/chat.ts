import { clip } from '../../base/clip.ts';
import { type Message, subjectOf, textOf } from '../message.ts';

// Names come from strangers. In each form they stay text: none can make a link or call a channel.

const MOST_LISTED = 10;

const headingOf = (message: Message): string => `[${message.node}] ${subjectOf(message)}`;
const wholeOf = (message: Message): string => `${headingOf(message)}\n\n${textOf(message, MOST_LISTED)}`;
const escaped = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

function codeBlock(text: string, mostBytes: number): string {
  const inert = text.replace(/`(?=`)|@(?=all|channel|everyone|here)/gi, '$&\u200b');
  return `\`\`\`\n${clip(inert, mostBytes)}\n\`\`\``;
}

export function chatForm(message: Message): object {
  return { text: codeBlock(escaped(wholeOf(message)), 3500) };
}

/** Slack refuses a header of over 150 characters, and a section of over 3,000. `text` is what a phone shows. */
export function slackForm(message: Message): object {
  const plain = (text: string, mostBytes: number): object => ({
    type: 'plain_text',
    text: clip(escaped(text), mostBytes),
    emoji: false,
  });
  return {
    text: clip(escaped(headingOf(message)), 1000),
    mrkdwn: false,
    unfurl_links: false,
    unfurl_media: false,
    blocks: [
      { type: 'header', text: plain(headingOf(message), 150) },
      { type: 'section', text: plain(textOf(message, MOST_LISTED), 3000) },
    ],
  };
}

/** Discord refuses more than 2,000 characters. */
export function discordForm(message: Message): object {
  return { content: codeBlock(wholeOf(message), 1990), allowed_mentions: { parse: [] } };
}

/** An Adaptive Card, within the 28 KB that Teams takes. A TextBlock would read Markdown; a TextRun does not. */
export function teamsForm(message: Message): object {
  const line = (text: string, style: object): object => ({
    type: 'RichTextBlock',
    spacing: 'None',
    // It does fill in {{DATE(...)}}.
    inlines: [{ type: 'TextRun', text: text.replace(/\{(?=\{)/g, '{\u200b') || '\u00a0', ...style }],
  });
  const lines = clip(textOf(message, MOST_LISTED), 4000).split('\n');
  if (lines.length > 60) lines.splice(40, lines.length - 60, '[...]');
  const heading = { weight: 'Bolder', color: message.fault ? 'Attention' : 'Default' };
  const content = {
    $schema: 'http://adaptivecards.io/schemas/adaptive-card.json',
    type: 'AdaptiveCard',
    version: '1.2',
    msteams: { width: 'Full' },
    body: [line(clip(headingOf(message), 300), heading), ...lines.map((text) => line(text, {}))],
  };
  return {
    type: 'message',
    attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', contentUrl: null, content }],
  };
}
