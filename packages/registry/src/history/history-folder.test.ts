import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { instance } from '@rollcall/testing/fixtures';
import { call } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { serveRegistry } from '../../testing/registry';

const STORED = readFileSync(join(__dirname, '../../fixtures/history-format-1.jsonl'), 'utf8');
const NAME = '2027-01-02T09.jsonl';
const HOUR_MS = 3_600_000;
/** An hour after the fixture's first minute. */
const NOW_MS = 1_798_880_400_000 + HOUR_MS;

async function registryOn(folder: string, wallMs = NOW_MS) {
  const warnings: string[] = [];
  const quiet = () => undefined;
  const logger = { debug: quiet, info: quiet, warn: (_fields, message) => warnings.push(message), error: quiet };
  const clock = { monotonicMs: () => performance.now(), wallMs: () => wallMs };
  const { url, registry, api } = await serveRegistry({ clock, logger });
  registry.register(instance('mail', 'first'));
  const save = api.keepHistoryIn(folder);
  defer(save);
  const timeline = async (query = '') => (await call(`${url}/api/v1/timeline${query}`)).json;
  const changes = async () => (await timeline()).entries.filter(({ type }) => type !== 'instances');
  const sentences = async () => (await changes()).map(({ subject, text }) => `${subject} ${text}`);
  const deploy = (version: string) => registry.register(instance('mail', version, { metadata: { version } }));
  return { url, warnings, save, timeline, changes, sentences, deploy };
}

it.each([
  ['as it was written', STORED],
  ['with a byte-order mark and CRLF', `\ufeff${STORED.replaceAll('\n', '\r\n')}`],
])('opens a file of format 1 %s', async (_how, text) => {
  const { timeline, changes, sentences, warnings } = await registryOn(folderWith({ [NAME]: text }));
  expect(await sentences()).toEqual([
    'The registry started again, after at most 59 min away',
    'The peer http://127.0.0.1:8762/eureka/ could not be reached',
    'ORDERS answered 100% of its calls with 5xx',
    'ORDERS got version 2.0.0',
  ]);
  expect((await changes()).slice(1)).toMatchObject([
    { endMs: 1_798_880_490_000, isEndUnknown: true },
    { tone: 'bad', atMs: 1_798_880_410_250, endMs: 1_798_880_470_250, affects: ['GATEWAY'] },
    { cause: 'It first appeared on zürich-1. Before, it had 1.4.0.' },
  ]);
  expect((await timeline('?app=orders')).minutes).toEqual([
    { atMs: 1_798_880_400_000, perSecond: 10, errorPercent: 75, p50Ms: 2.3, p99Ms: 14 },
    { atMs: 1_798_880_460_000, perSecond: 0 },
  ]);
  expect(warnings).toEqual([]);
});

it('loses only the line that a crash has cut, and adds to the same file', async () => {
  const folder = folderWith({ [NAME]: `${STORED}{"savedAtMs":17988` });
  const first = await registryOn(folder, NOW_MS - 60_000);
  first.deploy('3');
  await first.save();
  const { sentences, warnings } = await registryOn(folder);
  expect(await sentences()).toEqual(expect.arrayContaining(['MAIL got version 3', 'ORDERS got version 2.0.0']));
  expect(warnings).toEqual([expect.stringMatching(/Some lines of the history in .* are skipped\. Line 10: /)]);
});

it('removes files that are over a day old, and no others', async () => {
  const folder = folderWith({ [NAME]: STORED, '2027-01-02T10.jsonl': '', 'notes.txt': 'mine' });
  const { deploy, save } = await registryOn(folder, NOW_MS + 24 * HOUR_MS);
  deploy('3');
  await save();
  expect(readdirSync(folder).sort()).toEqual(['2027-01-02T10.jsonl', '2027-01-03T10.jsonl', 'notes.txt']);
});

it("leaves a later release's folder as it is, and goes on in memory", async () => {
  const later = '{"rollcallHistory":2}\nanything\n';
  const folder = folderWith({ [NAME]: later });
  const { deploy, save, sentences, warnings } = await registryOn(folder);
  deploy('3');
  expect(await sentences()).toEqual(['MAIL got version 3']);
  await save();
  expect([readdirSync(folder), readFileSync(join(folder, NAME), 'utf8')]).toEqual([[NAME], later]);
  expect(warnings).toEqual([expect.stringContaining('It has format 2')]);
});

it('says once that it cannot save, and saves what has waited when it can', async () => {
  const folder = join(folderWith({ history: 'a file is in the way' }), 'history');
  const { deploy, save, warnings } = await registryOn(folder);
  deploy('3');
  await eventually(() => expect(warnings).toEqual([expect.stringContaining('Saving the history in')]));
  rmSync(folder);
  await save();
  expect(await (await registryOn(folder)).sentences()).toContain('MAIL got version 3');
});

it.each(['since=yesterday', 'limit=5001', 'limit=-1'])('refuses %s', async (query) => {
  const { url } = await serveRegistry();
  const { status, text } = await call(`${url}/api/v1/timeline?${query}`);
  expect([status, text]).toEqual([400, expect.stringContaining('must be a whole number')]);
});
