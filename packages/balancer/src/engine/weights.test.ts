import { fakeBalancer, named, REFUSED, reply } from '../../testing/balancing';
import { bestAvailable, consistentHash, peakEwma, randomChoice, roundRobin, zoneAvoidance, zonePreference } from '..';

const split = (name: string, version: string, weight: number, share: number) =>
  named(name, { version, weight: String(weight), 'rollcall.share': String(share) });
const laptop = named('l', { version: 'ann', weight: '0' });
const asking = (version: string) => ({ headers: { 'x-version': version } });
const CANARY = [split('a', '1', 9, 90), split('b', '1', 9, 90), split('c', '2', 2, 10)];
const STANDBY = [split('a', '1', 1, 100), split('s', '2', 0, 0), laptop];

/** The servers that one call tries, if each does as the table says. */
async function triesOf({ balancer }: ReturnType<typeof fakeBalancer>, answers: Record<string, unknown>, hints = {}) {
  let tried = '';
  const send = async ({ id }) => {
    tried += id;
    if (answers[id] === REFUSED) throw REFUSED;
    return reply(Number(answers[id] ?? 200));
  };
  await balancer.execute(send, { idempotent: true, ...hints }).catch(() => undefined);
  return tried;
}

describe('weights', () => {
  it.each([roundRobin, zoneAvoidance, randomChoice, bestAvailable, peakEwma])('hold under %p', (rule) => {
    const picks = fakeBalancer([...CANARY, laptop], { rule: rule() }).picks(1_000);
    expect(Math.abs(picks.replace(/[ab]/g, '').length - 100)).toBeLessThanOrEqual(2);
    expect(picks).not.toContain('l');
  });

  it('leave equal servers their strict turns, whatever their versions and whatever comes between', () => {
    const { picks } = fakeBalancer([named('a', { version: '1' }), named('b'), named('c', { weight: '0.5' }), laptop]);
    const mixed = Array.from({ length: 100 }, () => (picks(1, asking('1')), picks(1))).join('');
    expect(mixed.replaceAll('c', '')).toMatch(/^(ab){39,41}a?$/);
    expect(fakeBalancer(CANARY).picks(100).replaceAll('c', '')).toMatch(/^(ab)+a?$/);
  });

  it('take no call out of its zone, though a split does', () => {
    const options = { filters: [zonePreference('east')] };
    const plain = [named('a@east', { weight: '4' }), named('b@east'), named('c@west', { weight: '9' })];
    expect(fakeBalancer(plain, options).shares()).toEqual({ a: 0.8, b: 0.2 });
    const fleet = [split('a@east', '1', 9, 90), split('b@west', '1', 9, 90), split('c@west', '2', 2, 10)];
    expect(fakeBalancer(fleet, options).shares()).toEqual({ a: 0.9, c: 0.1 });
  });

  it('follow the list as it changes, also where it has one server twice', () => {
    const { balancer } = fakeBalancer(CANARY);
    const [a, b, c] = balancer.servers();
    let servers = [a, a, c];
    const { shares } = fakeBalancer('', { serverList: { servers: () => servers } });
    expect(shares()).toEqual({ a: 0.9, c: 0.1 });
    servers = [a, c];
    expect(shares()).toEqual({ a: 0.9, c: 0.1 });
    servers = [a, b];
    expect(shares()).toEqual({ a: 0.5, b: 0.5 });
  });

  it('of a long list are not read again for a call, nor when one server comes or goes', () => {
    let reads = 0;
    const serverAt = (index: number) => {
      const weight = String(index % 3);
      const metadata = Object.defineProperty({}, 'weight', { get: () => (reads++, weight) });
      return { id: `s${index}`, host: 'a.invalid', port: 80, secure: false, origin: 'http://a.invalid', metadata };
    };
    let servers = Array.from({ length: 10_000 }, (_, index) => serverAt(index));
    const { picks } = fakeBalancer('', { serverList: { servers: () => servers } });
    picks(1);
    reads = 0;
    servers = [...servers.slice(1), serverAt(10_000)];
    picks(100);
    expect(reads).toBe(2);
  });

  it('of 0 all round leave the calls to those that stand by, and only then to a laptop', () => {
    const { shares, setServers } = fakeBalancer([split('a', '1', 0, 0), split('b', '2', 0, 0), laptop]);
    expect(shares()).toEqual({ a: 0.5, b: 0.5 });
    setServers([laptop]);
    expect(shares()).toEqual({ l: 1 });
  });

  it('leave a hash its keys, and the report says so', async () => {
    const fake = fakeBalancer([...CANARY, laptop], { rule: consistentHash() });
    const homes = ({ picks }) => Array.from({ length: 200 }, (_, key) => picks(1, { key })).join('');
    expect(homes(fake)).toBe(homes(fakeBalancer('a b c', { rule: consistentHash() })));
    const report = async () => {
      await triesOf(fake, {});
      return (await fake.balancer.engine.options.traffic.readCalls(fake.clock.monotonicMs()))[0];
    };
    expect((await report()).ignoresWeights).toBe(true);
    fake.setServers(STANDBY);
    expect((await report()).ignoresWeights).toBeUndefined();
  });
});

describe('a split', () => {
  it('keeps a version its share while one instance works, gives it away after that, and still holds trials', async () => {
    const { shares, refuse, clock } = fakeBalancer([...CANARY, split('s', '3', 0, 0), laptop]);
    await refuse('a');
    expect(shares()).toEqual({ b: 0.9, c: 0.1 });
    await refuse('b');
    expect(shares()).toEqual({ c: 1 });
    await refuse('c');
    expect(shares()).toEqual({ s: 1 });
    await refuse('s');
    expect(Object.keys(shares()).sort()).toEqual(['a', 'b', 'c']);
    clock.advance(10_000);
    expect(shares({}, 2)).toEqual({ a: 0.45, b: 0.45, c: 0.1 });
  });

  it('gives a small canary only its share of the retries', async () => {
    const fake = fakeBalancer(CANARY, { ejection: false, retryBudget: { share: 1 } });
    const calls: string[] = [];
    while (calls.length < 1_000) calls.push(await triesOf(fake, { a: 503 }));
    const retried = calls.filter((tried) => tried.length > 1);
    expect(retried.filter((tried) => tried === 'ac').length / retried.length).toBeCloseTo(0.1, 1);
  });

  it('retries at a standby only when the instance with the share takes no connections', async () => {
    const fake = fakeBalancer(STANDBY);
    expect([await triesOf(fake, { a: 503 }), await triesOf(fake, { a: REFUSED })]).toEqual(['aa', 'as']);
  });
});

it('gives a laptop no retry, and sets no instance aside on the strength of it', async () => {
  const fake = fakeBalancer([named('a'), laptop], { ejection: { failures: 2 } });
  for (const answer of [REFUSED, REFUSED, 503, 503]) expect(await triesOf(fake, { a: answer })).toBe('aa');
  const stats = fake.balancer.stats.of(fake.balancer.servers()[0]);
  expect(stats).toMatchObject({ trippedUntilMs: -Infinity, ejectedUntilMs: -Infinity });
});

describe('x-version', () => {
  it('reaches a standby and a laptop, and is ignored if unknown or distrusted', () => {
    const { picks } = fakeBalancer(STANDBY);
    const distrusted = { headers: { 'x-version': '2', 'x-rollcall-untrusted-version': '2' } };
    expect([asking('2'), asking('ann'), asking('9'), distrusted].map((hints) => picks(2, hints)).join()).toBe(
      'ss,ll,aa,aa',
    );
  });

  it('stays with a version that answers errors, in retries too', async () => {
    const fake = fakeBalancer(CANARY, { ejection: { failures: 2 } });
    for (let turn = 0; turn < 3; turn++) expect(await triesOf(fake, { c: 503 }, asking('2'))).toBe('cc');
    expect(fake.picks(50)).not.toContain('c');
  });

  it('leaves a version that cannot be reached, until its trial', async () => {
    const fake = fakeBalancer(STANDBY);
    for (const tried of ['la', 'la', 'la', 'a']) expect(await triesOf(fake, { l: REFUSED }, asking('ann'))).toBe(tried);
    fake.clock.advance(10_000);
    expect([fake.picks(1), await triesOf(fake, {}, asking('ann'))]).toEqual(['a', 'l']);
  });
});

describe('figures by version', () => {
  async function figuresOf({ balancer, clock }: ReturnType<typeof fakeBalancer>) {
    const reports = await balancer.engine.options.traffic.readCalls(clock.monotonicMs());
    const tries = reports.filter(({ type, name }) => type === 'RollcallTries' && name === 'orders');
    return Object.fromEntries(
      tries.map(({ version, outcomes, drawn }) => [version, { ...Object.fromEntries(outcomes), ...drawn }]),
    );
  }

  it('count each try, and as drawn only the first tries that chance sent while both versions were in use', async () => {
    const fake = fakeBalancer([split('a', '', 1, 50), split('c', '2', 1, 50)]);
    await triesOf(fake, { c: 500 }, asking('2'));
    let calls = '';
    for (let turn = 0; turn < 20; turn++) calls += `${await triesOf(fake, { c: REFUSED })} `;
    const { '': old, 2: canary } = await figuresOf(fake);
    expect(calls.match(/ca/g)).toHaveLength(3);
    expect(canary).toEqual({ '5xx': 1, noReply: 3, tries: 3, failures: 3 });
    const whileBothInUse = calls.slice(0, calls.lastIndexOf('ca')).split(' ');
    expect(old).toEqual({ '2xx': 20, tries: whileBothInUse.filter((tried) => tried === 'a').length, failures: 0 });
    expect(old.tries).toBeGreaterThan(1);
    fake.clock.advance(10_000);
    expect(await figuresOf(fake)).toEqual({});
  });

  it.each([
    [100, {}, {}],
    [2_000, {}, { 1: { unanswered: 1, tries: 1, failures: 1 } }],
    [100, { timeoutMs: 50 }, { 1: { timeout: 1, tries: 1, failures: 1 } }],
  ])('count a try that is left after %i ms, with %j, as %j', async (waitMs, options, expected) => {
    const fake = fakeBalancer(STANDBY);
    const leaving = new AbortController();
    const calling = fake.balancer.execute(() => new Promise(() => undefined), { signal: leaving.signal, ...options });
    fake.clock.advance(waitMs);
    leaving.abort();
    await calling.catch(() => undefined);
    expect(await figuresOf(fake)).toEqual(expected);
  });

  it('are not kept for one version, nor for more than 16', async () => {
    const fake = fakeBalancer('a b');
    await triesOf(fake, {});
    expect(await figuresOf(fake)).toEqual({});
    fake.setServers(Array.from({ length: 30 }, (_, index) => named(`s${index}`, { version: `v${index}` })));
    for (let turn = 0; turn < 30; turn++) await triesOf(fake, {});
    expect(Object.keys(await figuresOf(fake))).toHaveLength(16);
  });
});
