import {
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { encodeApplications } from '@rollcall/core';
import { groupByApp } from '@rollcall/core/model';
import { folderWith } from '@rollcall/testing/files';
import { instance, recordingLogger } from '@rollcall/testing/fixtures';
import { eventually } from '@rollcall/testing/time';
import { serveRegistry } from '../../testing/registry';

const FIXTURE = readFileSync(join(__dirname, '../../fixtures/state-format-1.json'), 'utf8');

const fileWith = (content?: string | Buffer) =>
  join(folderWith(content === undefined ? {} : { 'state.json': content }), 'state.json');
const contentsOf = ({ registry }) =>
  registry.read
    .applications()
    .applications.flatMap(({ instances }) => instances)
    .map((record) => ({ ...record, lease: { ...record.lease, renewedAtMs: 0 } }));
const statuses = (node) => Object.fromEntries(contentsOf(node).map(({ id, status }) => [id, status]));
const listOf = (format, ...instances) =>
  encodeApplications({ version: 1, hashCode: '', applications: groupByApp(instances) }, { format });

it('saves each change by itself, and restores records and overrides with fresh leases', async () => {
  const stateFile = fileWith();
  const first = await serveRegistry({ stateFile });
  for (const id of ['drained', 'left', 'line\nbreak'])
    first.registry.register(instance('orders', id, { dirtyAtMs: 5 }));
  first.registry.register(instance('billing', 'b1', { metadata: { größe: '😀' } }));
  await eventually(() => expect(readFileSync(stateFile, 'utf8')).toContain('left'));
  first.registry.overrideStatus('orders', 'drained', 'OUT_OF_SERVICE');
  first.registry.cancel('orders', 'left');
  await eventually(() => expect(readFileSync(stateFile, 'utf8')).not.toContain('"instanceId":"left"'));
  expect(JSON.parse(readFileSync(stateFile, 'utf8')).rollcallState).toBe(1);
  expect(statSync(stateFile).mode & 0o777).toBe(0o600);

  const restartedAtMs = Date.now();
  const second = await serveRegistry({ stateFile: fileWith(readFileSync(stateFile)) });
  expect(contentsOf(second)).toEqual(contentsOf(first));
  expect(second.registry.read.instance('billing', 'b1')!.lease.renewedAtMs).toBeGreaterThanOrEqual(restartedAtMs);
  expect(second.registry.renew('orders', 'drained', { dirtyAtMs: 5 })).toBe('renewed');
  second.registry.register(instance('orders', 'drained'));
  expect(statuses(second).drained).toBe('OUT_OF_SERVICE');
});

it('saves its last change as it stops, through a link, and clears what a killed save left', async () => {
  const target = fileWith('');
  writeFileSync(`${target}.${crypto.randomUUID()}.tmp`, 'half');
  const stateFile = fileWith();
  symlinkSync(target, stateFile);
  const node = await serveRegistry({ stateFile });
  node.registry.register(instance('orders', 'o1'));
  await node.close();
  expect([readlinkSync(stateFile), readdirSync(dirname(target))]).toEqual([target, ['state.json']]);
  expect(statuses(await serveRegistry({ stateFile }))).toEqual({ o1: 'UP' });
});

it.each([
  ['as it was written', FIXTURE],
  [
    'as an editor saves it',
    Buffer.from(`\ufeff${JSON.stringify(JSON.parse(FIXTURE), null, 2).replaceAll('\n', '\r\n')}`, 'utf16le'),
  ],
])('opens format 1 %s', async (_how, content) => {
  const node = await serveRegistry({ stateFile: fileWith(content) });
  expect(contentsOf(node)).toMatchObject([
    { app: 'ORDERS', id: 'o1', status: 'UP', metadata: { zone: 'a', weight: '3' }, dirtyAtMs: 100 },
    { app: 'ORDERS', id: 'drained', status: 'OUT_OF_SERVICE', overriddenStatus: 'OUT_OF_SERVICE' },
    { app: 'BILLING', id: 'b1', status: 'DOWN', lease: { durationSecs: 20, intervalIsImplicit: true } },
  ]);
});

it.each(['json', 'xml'])("starts from Eureka's list in %s, with its overrides", async (format) => {
  const drained = instance('orders', 'drained', { status: 'OUT_OF_SERVICE', overriddenStatus: 'OUT_OF_SERVICE' });
  const stateFile = fileWith(listOf(format, instance('orders', 'o1'), drained));
  const node = await serveRegistry({ stateFile });
  node.registry.register(instance('orders', 'drained'));
  expect(statuses(node)).toEqual({ o1: 'UP', drained: 'OUT_OF_SERVICE' });
  expect(readFileSync(stateFile, 'utf8')).toMatch(/^\{"rollcallState":1,/);
});

it('keeps a copy of a file that has instances which it cannot take, and names them', async () => {
  const logger = recordingLogger();
  const list = listOf('json', instance('a', 'bad', { hostName: '' }), instance('a', 'good'), instance('a', 'over'));
  const stateFile = fileWith(list);
  expect(statuses(await serveRegistry({ stateFile, logger, maxInstances: 1 }))).toEqual({ good: 'UP' });
  const { message, fields } = logger.lines.find(({ level }) => level === 'warn')!;
  expect(fields).toEqual({
    skipped: 2,
    reasons: [expect.stringContaining('hostName'), expect.stringContaining('A over')],
  });
  expect(readFileSync(message.split('kept as ')[1], 'utf8')).toBe(list);
});

it.each([
  ['cut short', FIXTURE.slice(0, FIXTURE.lastIndexOf(',\n')), 'not valid JSON'],
  ['with a damaged record', FIXTURE.replace('"registeredAt":"', '"registeredAt":"x'), 'is not a stamp'],
  ['of a later format', FIXTURE.replace('State":1', 'State":2'), 'format 2'],
  ['of a later format that is not JSON', '{"rollcallState":2}\n\0\0', 'format 2'],
  ['with an error page', '<!DOCTYPE html><html><body>Sign in</body></html>', 'a web page'],
  ["of someone else's", '{"name":"orders"}', 'neither a state file nor a list'],
])('refuses a file %s, names it, and leaves it as it is', async (_how, content, cause) => {
  const stateFile = fileWith(content);
  const { message } = await serveRegistry({ stateFile }).catch((error) => error);
  expect(message).toContain(stateFile);
  expect(message).toContain(cause);
  expect(readFileSync(stateFile, 'utf8')).toBe(content);
});

it('goes on serving while it cannot save, says so once, and catches up', async () => {
  const logger = recordingLogger();
  const stateFile = fileWith();
  const node = await serveRegistry({ stateFile, logger });
  rmSync(stateFile);
  mkdirSync(stateFile);
  node.registry.register(instance('orders', 'o1'));
  await eventually(() => expect(node.stateFile!.isFailing).toBe(true));
  rmSync(stateFile, { recursive: true });
  await eventually(() => expect(readFileSync(stateFile, 'utf8')).toContain('"o1"'));
  expect(logger.said('warn')).toEqual([expect.stringContaining(stateFile)]);
});

it('gives way to what a peer has seen since: an override removed, a cancellation and an eviction', async () => {
  const stateFile = fileWith();
  const peer = await serveRegistry();
  const first = await serveRegistry({ stateFile, peers: { peers: [peer.url] } });
  for (const id of ['drained', 'left']) first.registry.register(instance('orders', id));
  first.registry.register(instance('orders', 'dead', { lease: { renewalIntervalSecs: 1, durationSecs: 2 } }));
  first.registry.overrideStatus('orders', 'drained', 'OUT_OF_SERVICE');
  await eventually(() => expect(statuses(peer)).toEqual({ drained: 'OUT_OF_SERVICE', left: 'UP', dead: 'UP' }));
  await first.close();
  peer.registry.removeOverride('orders', 'drained', 'UP');
  peer.registry.cancel('orders', 'left');
  await eventually(() => expect(statuses(peer)).toEqual({ drained: 'UP' }));

  const second = await serveRegistry({ stateFile, peers: { peers: [peer.url] } });
  expect([statuses(second), statuses(peer)]).toEqual([{ drained: 'UP' }, { drained: 'UP' }]);
});

it("remembers a cancellation through a restart, so that a peer's older file does not undo it", async () => {
  const stateFile = fileWith();
  const first = await serveRegistry({ stateFile });
  for (const id of ['o1', 'left']) first.registry.register(instance('orders', id));
  await eventually(() => expect(readFileSync(stateFile, 'utf8')).toContain('left'));
  const older = fileWith(readFileSync(stateFile));
  first.registry.cancel('orders', 'left');
  await first.close();

  const second = await serveRegistry({ stateFile });
  const peer = await serveRegistry({ stateFile: older, peers: { peers: [second.url] } });
  await eventually(() => expect([statuses(second), statuses(peer)]).toEqual([{ o1: 'UP' }, { o1: 'UP' }]));
});

it('saves through a link that leads to nothing yet', async () => {
  const [target, stateFile] = [fileWith(), fileWith()];
  symlinkSync(target, stateFile);
  await serveRegistry({ stateFile });
  expect([readlinkSync(stateFile), JSON.parse(readFileSync(target, 'utf8')).rollcallState]).toEqual([target, 1]);
});
