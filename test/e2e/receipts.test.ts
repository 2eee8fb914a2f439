import { describe, expect, it } from 'vitest';
import { site } from '../support/program.ts';
import { until } from '../support/wait.ts';
import { queueSite } from './queue-site.ts';

const watch = [
  { name: 'inbox', path: 'in', settle: '0s' },
  { name: 'answers', path: 'answers', settle: '0s' },
];
const byName = { watch: 'answers', name: '{name}.ack', rejected: '{name}.nak', within: '2h' };
const awaiting = (receipt, more) => ({ watch, default: { send: 'out/', onSuccess: 'delete', receipt }, ...more });
const faults = async (place) => (await place.operations.events({ faultsOnly: true })).items.map(({ title }) => title);
const receiptOf = async (place, path) =>
  (await place.operations.history({ watch: 'inbox' })).items.find((entry) => entry.path === path)?.receipt;

async function delivered(receipt, names, more) {
  const files = Object.fromEntries(names.map((name) => [`in/${name}`, `wages in ${name}`]));
  const place = await queueSite(awaiting(receipt, more), { 'answers/': '', ...files });
  await place.succeeds('run', '--once');
  const answer = (tree) => {
    place.write(Object.fromEntries(Object.entries(tree).map(([name, text]) => [`answers/${name}`, text])));
    return place.run(['run', '--once']);
  };
  return { ...place, answer };
}

describe('an answer file', () => {
  it('accepts or rejects the delivery of its name, and is not sent itself', async () => {
    const place = await delivered(byName, ['a.csv', 'b.csv']);
    expect(await receiptOf(place, 'a.csv')).toMatchObject({ state: 'awaited' });
    expect((await place.run(['status'])).stdout).toContain('2 awaited');
    expect((await place.json(['custody'])).map(({ reason }) => reason)).toEqual(['receipt', 'receipt']);

    await place.answer({ 'a.csv.ack': '\ufeffbatch 88\r\n', 'B.CSV.nak': 'wrong IBAN' });
    expect(await receiptOf(place, 'a.csv')).toMatchObject({ state: 'accepted', text: 'batch 88' });
    expect(await receiptOf(place, 'b.csv')).toMatchObject({ state: 'rejected', text: 'wrong IBAN' });
    expect([place.list('out'), await faults(place)]).toEqual([['a.csv', 'b.csv'], ['ReceiptRejected']]);
    const [rejected] = await place.json(['history', '--receipt', 'rejected']);
    expect(await place.json(['custody'])).toMatchObject([{ number: rejected.number }]);
    expect((await place.succeeds('history', rejected.number)).trimEnd().split('\n').at(-1)).toContain(
      'was rejected: wrong IBAN',
    );

    await place.succeeds('retry', rejected.number, '--again');
    place.write({ 'out/b.csv': 'collected' });
    await place.succeeds('run', '--once');
    await place.answer({ 'b.csv.ack': '' });
    expect([place.read('out/b.csv'), await place.json(['custody'])]).toEqual(['wages in b.csv', []]);
  });

  it('may come before the delivery is recorded', async () => {
    const text =
      'p process\ncopy from (file=&F) to (file=out/)\nrun task sysopts="echo ok > answers/a.csv.ack; until test -e gate; do sleep 0.1; done"\npend';
    const rule = { process: 'p.cdp', args: '&F=%FA_FILE_FOUND.', receipt: byName };
    const place = await queueSite({ watch, default: rule }, { 'answers/': '', 'p.cdp': text, 'in/a.csv': 'wages' });
    await place.start();
    await until(async () => (await place.operations.history({ watch: 'answers', state: ['succeeded'] })).items.length);
    place.write({ gate: '' });
    await until(async () => (await receiptOf(place, 'a.csv'))?.state === 'accepted');
    expect(await faults(place)).toEqual([]);
  });

  it('is matched by its contents, for each file that it names', async () => {
    const receipt = {
      watch: 'answers',
      name: 'status_*.txt',
      contents: '{name}\\s+OK',
      rejected: { contents: '{name}\\s+ERROR' },
    };
    const place = await delivered(receipt, ['a.csv', 'data.csv', 'pay(1).csv']);
    await place.answer({ 'status_1.txt': Buffer.from('\ufeffdata.csv OK\r\npay(1).csv  ERROR 12\r\n', 'utf16le') });
    expect(await receiptOf(place, 'a.csv')).toMatchObject({ state: 'awaited' });
    expect(await receiptOf(place, 'data.csv')).toMatchObject({ state: 'accepted', text: 'data.csv OK' });
    expect(await receiptOf(place, 'pay(1).csv')).toMatchObject({ state: 'rejected', text: 'pay(1).csv  ERROR 12' });
  });

  it('is told of if it fits nothing, and does not answer the next delivery of its name twice', async () => {
    const place = await delivered(byName, ['a.csv']);
    await place.answer({ 'a.csv.ack': '', 'other.csv.ack': '' });
    expect(await faults(place)).toEqual(['ReceiptUnmatched']);
    place.write({ 'in/a.csv': 'the next day' });
    await place.succeeds('run', '--once');
    expect(await receiptOf(place, 'a.csv')).toMatchObject({ state: 'awaited' });
  });

  it('is put away by a rule that names its watch', async () => {
    const place = await delivered(byName, ['a.csv'], { rules: [{ when: { watch: 'answers' }, move: 'read/' }] });
    await place.answer({ 'a.csv.ack': 'fine' });
    expect([place.list('answers'), place.list('read')]).toEqual([[], ['a.csv.ack']]);
    expect(await receiptOf(place, 'a.csv')).toMatchObject({ state: 'accepted' });
  });

  it('is missed once, however many dropgates run, and still recorded when it is late', async () => {
    const place = await queueSite(awaiting({ ...byName, within: '1s' }), { 'answers/': '', 'in/a.csv': 'wages' });
    await place.start();
    await place.start();
    await until(async () => (await receiptOf(place, 'a.csv'))?.state === 'missing');
    expect((await place.operations.status()).attention.join()).toContain('1 receipt is missing');
    place.write({ 'answers/a.csv.ack': '' });
    await until(async () => (await receiptOf(place, 'a.csv')).state === 'accepted');
    expect(await faults(place)).toEqual(['ReceiptMissing']);
  });
});

describe('a receipt in the configuration', () => {
  it.each([
    [{ within: '1h' }, 'Only another dropgate can acknowledge'],
    [{ watch: 'answer', name: '{name}.ack' }, 'answers'],
    [{ watch: 'answers', name: '*.ack' }, 'Nothing tells which file'],
    [{ name: '{name}.ack' }, 'needs the "watch"'],
    [{ watch: 'answers', contents: '{name}(' }, 'not a valid regular expression'],
  ])('is refused as %j', async (receipt, message) => {
    const result = await (await site(awaiting(receipt), { 'answers/': '' })).run(['check']);
    expect([result.code, result.stdout + result.stderr]).toEqual([2, expect.stringContaining(message)]);
  });
});
