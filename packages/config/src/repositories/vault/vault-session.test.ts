import { RollcallError } from '@rollcall/core';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { VaultApi } from './vault-api';
import { VaultSession } from './vault-session';

const MINUTE_MS = 60_000;
const DAY_MS = 24 * 60 * MINUTE_MS;
const answer = (status: number, complaint = '', document = {}) => ({ status, complaint, document });

/** Tokens last 60 s from each renewal, up to a greatest age. Like an older Vault, it never says why it refuses one. */
class FakeVault extends VaultApi {
  state: 'up' | 'down' | 'sealed' | 'slow' = 'up';
  secret = 'right';
  maxAgeSecs = Infinity;
  isRenewable = true;
  refusesItsTokens = false;
  signIns = 0;
  lockouts = 0;
  readonly wrongTriesAtMs: number[] = [];
  readonly tokens = new Map([['given', { bornAtMs: Date.now(), endsAtMs: Date.now() + 60_000 }]]);
  #failures = 0;

  constructor(changes: Partial<FakeVault> = {}) {
    super({ url: 'http://127.0.0.1:1', timeoutMs: 1, namespace: undefined, tls: undefined });
    Object.assign(this, changes);
  }

  override async requireUp() {
    if (this.state === 'down' || this.state === 'sealed') throw this.failure(this.state, 'It is out.');
  }

  override async call(parts: string[], { token = '', body }: { token?: string; body?: { secret_id?: string } } = {}) {
    const path = parts.join('/');
    const timeout = () => this.failure('no answer', 'It is out.', { cause: new RollcallError('TIMEOUT', 'Late.') });
    if (this.state === 'down') throw timeout();
    if (this.state === 'sealed') return answer(503, 'Vault is sealed');
    if (path.endsWith('/login')) {
      const reply = this.logIn(body?.secret_id);
      if (this.state === 'slow') throw timeout();
      return reply;
    }
    const isValid = (this.tokens.get(token)?.endsAtMs ?? 0) > Date.now() && !this.refusesItsTokens;
    if (!isValid || path === 'forbidden') return answer(403, 'permission denied');
    if (!path.endsWith('renew-self')) return answer(200);
    return this.isRenewable ? this.#grant(token) : answer(400, 'lease is not renewable');
  }

  /** With Vault's lockout at its defaults. */
  logIn(secret: string | undefined) {
    const isQuiet = Date.now() - (this.wrongTriesAtMs.at(-1) ?? 0) > 15 * MINUTE_MS;
    if (isQuiet) this.#failures = 0;
    if (this.#failures >= 5) return answer(403, 'permission denied');
    if (secret !== this.secret) {
      this.wrongTriesAtMs.push(Date.now());
      if (++this.#failures === 5) this.lockouts++;
      return answer(400, 'invalid role or secret ID');
    }
    const token = `made-${++this.signIns}`;
    this.tokens.set(token, { bornAtMs: Date.now(), endsAtMs: Infinity });
    return this.#grant(token);
  }

  #grant(token: string) {
    const own = this.tokens.get(token)!;
    own.endsAtMs = Math.min(Date.now() + 60_000, own.bornAtMs + this.maxAgeSecs * 1_000);
    const secs = Math.floor((own.endsAtMs - Date.now()) / 1_000);
    return answer(200, '', { auth: { client_token: token, lease_duration: secs, renewable: this.isRenewable } });
  }
}

async function started(vault: FakeVault, access: string | { secretId: string }, logger = recordingLogger()) {
  const given = typeof access === 'string' ? access : ({ method: 'approle', roleId: 'role', ...access } as const);
  const session = new VaultSession(vault, 'secret', given, logger);
  await session.start();
  const read = (path = 'orders') =>
    session.read(path).then(
      ({ status }) => status,
      (error: Error) => error.message,
    );
  /** The different outcomes of a read at each step. */
  const readFor = async (ms: number, stepMs = 1_000, path?: string) => {
    const outcomes = new Set<number | string>();
    for (let passedMs = 0; passedMs < ms; passedMs += stepMs) {
      outcomes.add(await read(path));
      await jest.advanceTimersByTimeAsync(stepMs);
    }
    return [...outcomes];
  };
  return { session, read, readFor };
}
const RIGHT = { secretId: 'right' };
const WRONG = { secretId: 'old' };

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

describe('a token that it was given', () => {
  it('is kept through an outage that is shorter than half its period', async () => {
    const vault = new FakeVault();
    const { session, read } = await started(vault, 'given');
    await jest.advanceTimersByTimeAsync(3_599_000);
    vault.state = 'down';
    await jest.advanceTimersByTimeAsync(24_000);
    vault.state = 'up';
    await jest.advanceTimersByTimeAsync(3_600_000);
    expect(await read()).toBe(200);
    await session.stop();
    expect(jest.getTimerCount()).toBe(0);
  });

  it('gets a warning of its end, while there is time', async () => {
    const logger = recordingLogger();
    await started(new FakeVault({ maxAgeSecs: 100 }), 'given', logger);
    await jest.advanceTimersByTimeAsync(61_000);
    expect(JSON.stringify(logger.lines)).toContain('ends in 40 s');
  });
});

describe('a token from a sign-in', () => {
  it.each([
    [{ maxAgeSecs: 300 }, 4],
    [{ isRenewable: false }, 34],
  ])('is replaced before it ends, and only as often as it must be, with %j', async (rules, signIns) => {
    const vault = new FakeVault(rules);
    const { readFor } = await started(vault, RIGHT);
    expect([await readFor(1_000_000), vault.signIns]).toEqual([[200], signIns]);
  });

  it('is replaced once for all who find it revoked, however often that happens', async () => {
    const vault = new FakeVault();
    const { read } = await started(vault, RIGHT);
    for (const signIns of [2, 3, 4]) {
      vault.tokens.clear();
      expect([await Promise.all([read(), read()]), vault.signIns]).toEqual([[200, 200], signIns]);
    }
  });

  it('is kept when a policy refuses a path', async () => {
    const vault = new FakeVault();
    const { readFor } = await started(vault, RIGHT);
    expect([await readFor(100_000, 100, 'forbidden'), vault.signIns]).toEqual([[403], 1]);
  });

  it('is seldom replaced if no new one works either', async () => {
    const vault = new FakeVault({ refusesItsTokens: true });
    const { read, readFor } = await started(vault, RIGHT);
    expect(await readFor(MINUTE_MS, 100)).toEqual([expect.stringContaining('token_bound_cidrs')]);
    expect(vault.signIns).toBeLessThan(15);
    vault.refusesItsTokens = false;
    await jest.advanceTimersByTimeAsync(30_000);
    expect(await read()).toBe(200);
  });

  it('is used to its last second once the secret has expired', async () => {
    const [vault, logger] = [new FakeVault({ maxAgeSecs: 300 }), recordingLogger()];
    const { readFor } = await started(vault, RIGHT, logger);
    vault.secret = 'newer';
    expect(await readFor(300_000)).toEqual([200]);
    expect(JSON.stringify(logger.lines)).toContain('expired or used up');
    expect(await readFor(10 * MINUTE_MS)).toEqual([expect.stringContaining('expired or used up')]);
    expect(vault.wrongTriesAtMs).toHaveLength(1);
  });

  it('is not given up when Vault is sealed at its renewal', async () => {
    const vault = new FakeVault();
    const { read } = await started(vault, RIGHT);
    vault.state = 'sealed';
    await jest.advanceTimersByTimeAsync(40_000);
    vault.state = 'up';
    await jest.advanceTimersByTimeAsync(10 * MINUTE_MS);
    expect([await read(), vault.signIns]).toEqual([200, 1]);
  });
});

describe("Vault's lockout", () => {
  it.each(['up', 'slow'] as const)(
    'is never reached in a week with a wrong secret, while Vault is %s',
    async (state) => {
      const vault = new FakeVault({ state });
      const { readFor } = await started(vault, WRONG);
      expect(await readFor(7 * DAY_MS, 5 * MINUTE_MS)).not.toContain(200);
      expect(vault.lockouts).toBe(0);
      expect(vault.wrongTriesAtMs.at(-1)).toBeGreaterThan(Date.now() - 2 * DAY_MS);
    },
  );

  it('is not reached by four such servers that started minutes apart', async () => {
    const vault = new FakeVault();
    for (let server = 0; server < 4; server++) {
      await started(vault, WRONG);
      await jest.advanceTimersByTimeAsync(4 * MINUTE_MS);
    }
    await jest.advanceTimersByTimeAsync(7 * DAY_MS);
    expect(vault.lockouts).toBe(0);
  });

  it('ends for a right secret within half a minute, and is not renewed by a wrong one', async () => {
    const vault = new FakeVault();
    for (let tries = 0; tries < 5; tries++) vault.logIn('guess');
    const [right] = [await started(vault, RIGHT), await started(vault, WRONG)];
    expect(await right.readFor(15 * MINUTE_MS)).toEqual([expect.stringContaining('may be locked')]);
    await jest.advanceTimersByTimeAsync(30_001);
    expect(vault.signIns).toBe(1);
    expect([await right.readFor(60 * MINUTE_MS, MINUTE_MS), vault.lockouts]).toEqual([[200], 1]);
  });

  it.each(['down', 'sealed'] as const)('does not delay the first read after Vault was %s', async (state) => {
    const vault = new FakeVault({ state });
    const { read, readFor } = await started(vault, RIGHT);
    expect(await readFor(60 * MINUTE_MS, MINUTE_MS)).not.toContain(200);
    vault.state = 'up';
    expect(await read()).toBe(200);
  });
});
