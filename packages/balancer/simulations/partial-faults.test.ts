import { consistentHash } from '../src';
import { type Behaviour, shareOf, simulate } from '../testing/simulated-calls';

const FROM_MS = 10_000;
const SEEDS = Array.from({ length: Number(process.env.RUNS ?? 5) }, (_, index) => index + 1);
const ERROR = { afterMs: 5, status: 500 };
const isFailed = ({ outcome }) => outcome !== 'good';
/** From 10 s on, instance 0 gives this answer to a share of its calls. */
const sickIn =
  (share: number, answer: ReturnType<Behaviour>): Behaviour =>
  (instance, _call, nowMs, random) =>
    instance === 0 && nowMs >= FROM_MS && random() < share ? answer : 5;
/** All instances give it to the same requests. The latency of the others keeps rising a little, and falling back. */
const endpoint =
  (isHit: (call) => boolean, answer: ReturnType<Behaviour>): Behaviour =>
  (_instance, call, nowMs) =>
    isHit(call) ? answer : 5 + (nowMs % 3_000) / 20;

describe.each(SEEDS)('with seed %i', (seed) => {
  const traffic = { seed, isRandom: true, seconds: 70 };

  it.each([2, 3, 10])(
    'one of %i that answers 500 to 30%% is set aside within 10 s, and under 1%% fail',
    (instances) => {
      const { between, asideAtMs } = simulate({ ...traffic, instances, behaviour: sickIn(0.3, ERROR) });
      expect(asideAtMs[0] - FROM_MS).toBeLessThan(10_000);
      expect(shareOf(between(10), isFailed)).toBeLessThan(0.01);
    },
  );

  it('one that does so to 5% is set aside within a minute', () => {
    expect(simulate({ ...traffic, behaviour: sickIn(0.05, ERROR) }).asideAtMs[0] - FROM_MS).toBeLessThan(60_000);
  });

  it('one of two is found at three calls a second, and one of three amid errors everywhere', () => {
    const quiet = simulate({ ...traffic, seconds: 120, instances: 2, rate: 3, behaviour: sickIn(0.3, ERROR) });
    const behaviour = (instance, call, nowMs, random) =>
      call.lot < 0.05 ? ERROR : sickIn(0.3, ERROR)(instance, call, nowMs, random);
    expect(quiet.asideAtMs[0]).toBeGreaterThan(FROM_MS);
    expect(simulate({ ...traffic, behaviour }).asideAtMs[0] - FROM_MS).toBeLessThan(40_000);
  });

  it.each([0.2, 0.05])('under 0.2%% of GETs fail after 20 s when one hangs on a share of %f', (share) => {
    const { between } = simulate({ ...traffic, seconds: 130, behaviour: sickIn(share, Infinity) });
    expect(shareOf(between(30), isFailed)).toBeLessThan(0.002);
  });

  it.each(['safe', 'unsafe'])('one that hangs on 20%% of %s calls is set aside within 20 s', (safety) => {
    const { asideAtMs } = simulate({ ...traffic, safety, behaviour: sickIn(0.2, Infinity) });
    expect(asideAtMs[0] - FROM_MS).toBeLessThan(20_000);
  });

  it('at most 20 fail in a minute when one sends headers and then stalls', () => {
    const { failed } = simulate({ ...traffic, behaviour: sickIn(1, { afterMs: 5, bodyMs: Infinity }) });
    expect(failed.length).toBeLessThanOrEqual(20);
  });

  describe.each([
    ['answers 500', ERROR, 'safe', 15],
    ['drops POSTs', 'dropped', 'unsafe', 15],
    ['hangs on GETs', Infinity, 'safe', 0],
  ])('an instance that %s is found', (_what, answer, safety, mostFailed) => {
    const scenario = { ...traffic, safety, timeoutMs: 5_000 };

    it('though its siblings get no calls, as in another zone', () => {
      const filters = [{ isPreference: true, filter: (servers) => servers.slice(0, 1) }];
      const { failed } = simulate({ ...scenario, options: { filters }, behaviour: sickIn(1, answer) });
      expect(failed.length).toBeLessThanOrEqual(mostFailed);
    });

    it('by a rule that hashes', () => {
      const { failed } = simulate({ ...scenario, options: { rule: consistentHash() }, behaviour: sickIn(1, answer) });
      expect(failed.length).toBeLessThanOrEqual(mostFailed);
    });

    // At most half are set aside for their statuses.
    if (answer !== ERROR)
      it.each([
        [3, 4],
        [7, 10],
      ])('when it is one of %i such among %i', (sick, instances) => {
        const behaviour = (instance, _call, nowMs) => (instance < sick && nowMs >= FROM_MS ? answer : 5);
        // A rescue may go to one that has hung too, and is not yet known for it.
        expect(simulate({ ...scenario, instances, behaviour }).failed.length).toBeLessThanOrEqual(
          sick * Math.max(1, mostFailed),
        );
      });
  });

  describe.each([
    ['one of two', { instances: 2 }],
    ['the only one preferred', { options: { filters: [{ isPreference: true, filter: (all) => all.slice(0, 1) }] } }],
  ])('%s, if it fails every call,', (_which, fleet) => {
    const triesUntilAside = (backgroundShare: number, answers: ReturnType<Behaviour>[]) => {
      const behaviour = (instance, { lot }, nowMs, random) => {
        if (instance === 0 && nowMs >= FROM_MS) return answers[Math.floor(random() * answers.length)];
        return lot < backgroundShare ? ERROR : 5;
      };
      const { between, asideAtMs } = simulate({ ...traffic, ...fleet, safety: 'unsafe', behaviour });
      return between(10, asideAtMs[0] / 1_000).filter(({ reached }) => reached[0] === 0).length;
    };

    it('is found within 20 tries though it fails in three ways', () => {
      expect(triesUntilAside(0, [ERROR, 'dropped', { afterMs: 5, isCut: true }])).toBeLessThanOrEqual(20);
    });

    it('is found within 100 tries though all instances fail a fifth of their calls', () => {
      expect(triesUntilAside(0.2, [ERROR])).toBeLessThanOrEqual(100);
    });
  });

  describe('where only one instance is preferred, as in a zone,', () => {
    const filters = [{ isPreference: true, filter: (servers) => servers.slice(0, 1) }];
    const inZone = { ...traffic, safety: 'unsafe', rate: 10, options: { filters } };

    it.each([
      [0.7, ERROR],
      [0.5, ERROR],
      [0.7, 'dropped'],
    ])('it is found if it fails %f of its calls from the start', (share, answer) => {
      const behaviour = (instance, _call, _nowMs, random) => (instance === 0 && random() < share ? answer : 5);
      expect(shareOf(simulate({ ...inZone, seconds: 300, behaviour }).calls, isFailed)).toBeLessThan(0.04);
    });

    it('it is found after an outage of all', () => {
      const behaviour = (instance, _call, nowMs) =>
        (nowMs >= 60_000 && nowMs < 660_000) || (instance === 0 && nowMs >= 900_000) ? ERROR : 5;
      expect(shareOf(simulate({ ...inZone, rate: 5, seconds: 1_500, behaviour }).between(900), isFailed)).toBeLessThan(
        0.02,
      );
    });

    it('it keeps nearly all calls if all fail alike', () => {
      const { calls, setAside } = simulate({
        ...inZone,
        rate: 50,
        seconds: 300,
        behaviour: endpoint(({ lot }) => lot < 0.3, ERROR),
      });
      expect([shareOf(calls, ({ reached }) => reached[0] === 0) > 0.9, setAside]).toEqual([true, []]);
    });
  });

  it.each([ERROR, 600])('one bad key sets no instance aside under a rule that hashes', (answer) => {
    const behaviour = (_instance, { index }) => (index % 100 === 7 ? answer : 5);
    const options = { rule: consistentHash() };
    expect(simulate({ ...traffic, rate: 20, seconds: 600, options, behaviour }).setAside).toEqual([]);
  });

  it.each([300, 700, 2_000, 3_000])(
    'a hung instance is set aside, and nothing shed, where replies take %i ms',
    (ms) => {
      const behaviour = (instance, _call, nowMs, random) =>
        instance === 0 && nowMs >= FROM_MS ? Infinity : ms * (0.8 + 0.4 * random());
      const { asideAtMs, failed } = simulate({ ...traffic, rate: 20, timeoutMs: 5_000, behaviour });
      expect(asideAtMs[0] - FROM_MS).toBeLessThan(15_000);
      expect(failed.filter(({ outcome }) => outcome === 'shed')).toEqual([]);
    },
  );

  describe.each([
    ['hangs', Infinity],
    ['drops its connection', 'dropped'],
    ['answers 500', ERROR],
  ])('when one endpoint %s on every instance, no other call fails and none is set aside', (_what, answer) => {
    it.each([
      ['in 55% of calls', ({ atMs, lot }) => atMs >= FROM_MS && lot < 0.55, 50],
      ['in every third call', ({ atMs, index }) => atMs >= FROM_MS && index % 3 === 0, 50],
      [
        'in a burst of 30',
        ({ atMs }) => atMs >= FROM_MS && atMs < FROM_MS + 10,
        (ms) => (ms >= FROM_MS && ms < FROM_MS + 10 ? 3_000 : 50),
      ],
    ])('%s', (_when, isHit, rate) => {
      const { failed, setAside } = simulate({ ...traffic, rate, behaviour: endpoint(isHit, answer) });
      expect([failed.filter((call) => !isHit(call)), setAside]).toEqual([[], []]);
    });
  });

  it('no call fails, and nobody is blamed, when the caller itself pauses for 3 s', () => {
    const scenario = { ...traffic, seconds: 30, timeoutMs: 1_000, pause: { atMs: FROM_MS, forMs: 3_000 } };
    const { failed, logger } = simulate({
      ...scenario,
      behaviour: (_instance, _call, _nowMs, random) => 200 * random(),
    });
    expect([failed, logger.said('warn')]).toEqual([[], []]);
  });

  it.each([5_000, 10_000])('under 1%% are shed when latency climbs %i ms after the load has risen', (afterMs) => {
    const rate = (nowMs) => (nowMs < 20_000 ? 0.5 : 50);
    const behaviour = (_instance, _call, nowMs) => Math.min(2_000, Math.max(5, (nowMs - 20_000 - afterMs) / 2));
    expect(shareOf(simulate({ ...traffic, seconds: 45, rate, behaviour }).calls, isFailed)).toBeLessThan(0.01);
  });

  it.each([500, 2_000, 4_000, 10_000])(
    'under 1%% are shed when latency climbs to 2 s in %i ms, with no queue',
    (ms) => {
      const behaviour = (_instance, _call, nowMs) =>
        nowMs < 30_000 ? Math.min(2_000, Math.max(5, (2_000 * (nowMs - FROM_MS)) / ms)) : 5;
      expect(shareOf(simulate({ ...traffic, seconds: 40, behaviour }).between(10, 30), isFailed)).toBeLessThan(0.01);
    },
  );
});
