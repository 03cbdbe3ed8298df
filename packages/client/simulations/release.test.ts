import { setImmediate as nextTurn } from 'node:timers/promises';
import { staticServerList } from '@rollcall/balancer';
import { named } from '@rollcall/balancer/testing/balancing';
import { type Behaviour, simulate } from '@rollcall/balancer/testing/simulated-calls';
import { ERRORS, latencyOfBucket, totalOf, TrafficBook } from '@rollcall/core/traffic';
import { weightsUnder } from '@rollcall/registry/testing/orders';
import { ReleaseJudge, type Verdict } from '../src/release/release-judge';

/** With `RUNS`, it also prints its figures. */
const RUNS = Number(process.env.RUNS ?? 25);
const PLAN = { version: 'new', steps: [5, 25, 50], stepMs: 60_000, minCalls: 100, maxSlowdown: 2 };
/** The calls before the release, from which the caller learns what is usual. */
const LEAD_MS = 20_000;

/** A traffic book holds its engine weakly, which keeps it until the turn ends. */
async function bySeed<Run>(run: (seed: number) => Run): Promise<Run[]> {
  const runs: Run[] = [];
  for (let seed = 1; seed <= RUNS; seed++) runs.push(await nextTurn(run(seed)));
  return runs;
}

/** Log-normal, around 20 ms. */
const usualMs = (random: () => number, spread = 0.5) =>
  20 * Math.exp(spread * Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random()));

/**
 * The real call engine, the registry's weights and the judge, at 100 calls a second. Instance 0 has the new version. The
 * judge's figures are 2 s old, and its word takes a second to count.
 */
function release(behaviour: Behaviour, seed: number, { oldInstances = 3, rate = 100 } = {}) {
  const versions = ['new', ...Array(oldInstances).fill('old')];
  const listAt = (percent: number) =>
    staticServerList(
      weightsUnder(versions, [{ version: 'new', percent }]).map((metadata, index) => named(String(index), metadata)),
    );
  const traffic = new TrafficBook();
  const judge = new ReleaseJudge(PLAN, LEAD_MS);
  const onTheirWay: object[] = [];
  let [list, percent] = [listAt(0), 0];
  let verdict: Verdict & { afterMs?: number } = { state: 'waiting', percent: 5, text: '' };
  const { calls } = simulate({
    behaviour,
    seed,
    rate,
    isRandom: true,
    seconds: 1_000,
    options: { traffic, serverList: { servers: () => list.servers() } },
    eachSecond(engine, nowMs) {
      if (verdict.state === 'released' || verdict.state === 'taken-back') return true;
      if (nowMs >= LEAD_MS && percent !== verdict.percent) list = listAt((percent = verdict.percent));
      const aside = engine.report()?.troubles.map(({ id }) => versions[Number(id)]) ?? [];
      const reports = traffic.tries.read(nowMs);
      onTheirWay.push(
        ['new', 'old'].map((version) => {
          const {
            drawn = { tries: 0, failures: 0 },
            latency = [],
            outcomes = [],
          } = reports.find((each) => each.version === version) ?? {};
          const count = (all: string[]) => all.filter((each) => each === version).length;
          const failedShare = totalOf(outcomes.filter(([each]) => ERRORS.includes(each))) / (totalOf(outcomes) || 1);
          const timed = latency.map(([bucket, tries]) => [latencyOfBucket(bucket), tries]);
          return { version, up: count(versions), ailing: count(aside), failedShare, ...drawn, latency: timed };
        }),
      );
      if (nowMs > LEAD_MS) verdict = { ...judge.judge(onTheirWay.at(-3), nowMs), afterMs: nowMs - LEAD_MS };
      return false;
    },
  });
  const atNew = calls.filter(({ reached }) => reached.includes(0));
  return { ...verdict, seed, failed: atNew.filter(({ outcome }) => outcome !== 'good').length };
}

const failing =
  (chanceAt: (instance: number, nowMs: number) => number): Behaviour =>
  (instance, _call, nowMs, random) => ({
    afterMs: usualMs(random),
    status: random() < chanceAt(instance, nowMs) ? 500 : 200,
  });

it.each<[string, Behaviour, object?]>([
  ['fails a tenth of its calls', failing((instance) => (instance === 0 ? 0.1 : 0))],
  [
    'fails a tenth of its calls, beside one old instance',
    failing((instance) => (instance === 0 ? 0.1 : 0)),
    { oldInstances: 1 },
  ],
  ['fails a tenth, where the old fails one in 200', failing((instance) => (instance === 0 ? 0.1 : 0.005))],
  ['is five times slower', (instance, _call, _nowMs, random) => usualMs(random) * (instance === 0 ? 5 : 1)],
  [
    'is five times slower, where calls differ widely',
    (instance, _call, _nowMs, random) => usualMs(random, 1) * (instance === 0 ? 5 : 1),
  ],
  ['hangs', (instance, _call, _nowMs, random) => (instance === 0 ? Infinity : usualMs(random))],
])('takes back within a minute, after at most 25 failures, a version that %s', async (how, behaviour, fleet = {}) => {
  const runs = await bySeed((seed) => release(behaviour, seed, fleet));
  const most = (field: string) => Math.max(...runs.map((run) => run[field]));
  if (process.env.RUNS) console.log(how, { mostMs: most('afterMs'), mostFailed: most('failed') });
  expect(
    runs.filter(({ state, afterMs, failed }) => state !== 'taken-back' || afterMs! > 60_000 || failed > 25),
  ).toEqual([]);
});

/** A dependency that is out for 5 s in every 40, at times that differ with the seed. */
const isOut = (nowMs: number, seed: number) => (nowMs + 1_337 * seed) % 40_000 < 5_000;

it.each<[string, (seed: number) => Behaviour, object?]>([
  ['nothing fails', () => failing(() => 0)],
  ['both fail a tenth of their calls', () => failing(() => 0.1)],
  ['a dependency of both fails in bursts', (seed) => failing((_instance, nowMs) => (isOut(nowMs, seed) ? 1 : 0.001))],
  [
    'that happens beside one old instance',
    (seed) => failing((_instance, nowMs) => (isOut(nowMs, seed) ? 1 : 0.001)),
    { oldInstances: 1 },
  ],
  [
    'a dependency of both is slow in bursts',
    (seed) => (_instance, _call, nowMs, random) => usualMs(random) * (isOut(nowMs, seed) ? 20 : 1),
  ],
])('takes back fewer than 1 in 100 good versions when %s', async (when, behaviourOf, fleet = {}) => {
  const runs = await bySeed((seed) => release(behaviourOf(seed), seed, fleet));
  const takenBack = runs.filter(({ state }) => state !== 'released');
  if (process.env.RUNS) console.log(when, { takenBack: takenBack.length });
  expect(takenBack.slice(Math.ceil(RUNS / 100) - 1)).toEqual([]);
});

it('does not promote with too little traffic', () => {
  expect(
    release(
      failing(() => 0),
      1,
      { rate: 2 },
    ),
  ).toMatchObject({
    state: 'taken-back',
    percent: 5,
    text: expect.stringContaining('too little traffic'),
  });
});
