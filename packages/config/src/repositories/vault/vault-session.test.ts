import { RollcallError } from '@rollcall/core';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { VaultSession } from './vault-session';

/** Tokens last 60 s from each renewal, up to a greatest age. */
function vault({ maxAgeSecs = Infinity } = {}) {
  const tokens = new Map([['given', { bornAtMs: Date.now(), endsAtMs: Date.now() + 60_000 }]]);
  const state = { isDown: false, signIns: 0, tokens };
  const isValid = (token: string) => (tokens.get(token)?.endsAtMs ?? 0) > Date.now();
  const failure = (reason: string) => new RollcallError('REPOSITORY_UNREACHABLE', reason);
  const call = async ([path]: string[], { token }: { token: string }) => {
    if (state.isDown) throw failure('down');
    if (path.endsWith('/login'))
      tokens.set((token = `made-${++state.signIns}`), { bornAtMs: Date.now(), endsAtMs: Infinity });
    if (!isValid(token)) return { status: 403, complaint: 'permission denied', document: {} };
    const own = tokens.get(token)!;
    own.endsAtMs = Math.min(Date.now() + 60_000, own.bornAtMs + maxAgeSecs * 1_000);
    const auth = { client_token: token, lease_duration: (own.endsAtMs - Date.now()) / 1_000 };
    return { status: 200, complaint: '', document: { auth } };
  };
  return Object.assign(state, { api: { call, failure }, isValid });
}
const APP_ROLE = { method: 'approle', roleId: 'role' } as const;

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

it('keeps a periodic token through an outage that is shorter than half its period', async () => {
  const server = vault();
  const session = new VaultSession(server.api, 'given', recordingLogger());
  await session.start();
  await jest.advanceTimersByTimeAsync(3_599_000);
  server.isDown = true;
  await jest.advanceTimersByTimeAsync(24_000);
  server.isDown = false;
  await jest.advanceTimersByTimeAsync(3_600_000);
  expect(server.isValid(await session.token())).toBe(true);
  await session.stop();
  expect(jest.getTimerCount()).toBe(0);
});

it('warns of the end of a token that it cannot replace, while there is time', async () => {
  const [server, logger] = [vault({ maxAgeSecs: 100 }), recordingLogger()];
  await new VaultSession(server.api, 'given', logger).start();
  await jest.advanceTimersByTimeAsync(61_000);
  expect(JSON.stringify(logger.lines)).toContain('ends in 40 s');
});

it('never holds an expired token once it can sign in, and signs in only as often as it must', async () => {
  const server = vault({ maxAgeSecs: 300 });
  const session = new VaultSession(server.api, APP_ROLE, recordingLogger());
  for (let secs = 0; secs < 1_000; secs++) {
    expect(server.isValid(await session.token())).toBe(true);
    await jest.advanceTimersByTimeAsync(1_000);
  }
  expect(server.signIns).toBe(4);
});

it('replaces a revoked token once for all who were refused, and keeps one that is merely not allowed', async () => {
  const server = vault();
  const session = new VaultSession(server.api, APP_ROLE, recordingLogger());
  const first = await session.token();
  await jest.advanceTimersByTimeAsync(1_000);
  expect(await session.successorOf(first)).toBeUndefined();
  await jest.advanceTimersByTimeAsync(1_000);
  server.tokens.delete(first);
  expect(await Promise.all([1, 2].map(() => session.successorOf(first)))).toEqual(['made-2', 'made-2']);
});
