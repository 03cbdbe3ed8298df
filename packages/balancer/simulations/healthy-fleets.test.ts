// How often is a healthy instance set aside? Each seed draws a fleet, with every trouble that is no instance's fault in
// some measure. docs/internals/health.md has the command for a long run, and its result.
import { wellMixedRandom } from '@rollcall/testing/time';
import { type Scenario, simulate } from '../testing/simulated-calls';

const HOURS = Number(process.env.HOURS ?? 0.5);
const FIRST = Number(process.env.SEED ?? 1);
const SEEDS = Array.from({ length: Number(process.env.RUNS ?? 20) }, (_, index) => FIRST + index);

function fleetOf(seed: number) {
  const draw = wellMixedRandom(-seed);
  const among = (...choices: number[]) => choices[Math.floor(draw() * choices.length)];
  return {
    instances: among(2, 2, 3, 3, 5, 10, 20, 50),
    rate: among(1, 3, 3, 10, 10, 50),
    medianMs: among(5, 30, 200),
    /** The spread of the logarithm of the latency. At 1.5, one call in a hundred takes 33 times the median. */
    tail: among(0.3, 1, 1.5),
    errors: among(0, 0.001, 0.01, 0.1, 0.3),
    drops: among(0, 0, 0.001, 0.02),
    longestPauseMs: among(0, 300, 1_000, 1_500),
    streams: among(0, 0.02, 0.3),
    downloads: among(0, 0.05),
  };
}

function scenarioOf(fleet: ReturnType<typeof fleetOf>): Scenario {
  const pauses: { fromMs: number; untilMs: number }[] = [];
  return {
    ...fleet,
    seconds: HOURS * 3_600,
    patienceMs: 60_000,
    isRandom: true,
    keepsNoCalls: true,
    behaviour(instance, { lot }, nowMs, random) {
      // Each instance collects its garbage about twice a minute.
      let pause = (pauses[instance] ??= { fromMs: 0, untilMs: 0 });
      while (pause.untilMs <= nowMs) {
        const fromMs = pause.untilMs + 5_000 + 50_000 * random();
        pause = pauses[instance] = { fromMs, untilMs: fromMs + fleet.longestPauseMs * random() };
      }
      const normal = Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
      const afterMs =
        (nowMs >= pause.fromMs ? pause.untilMs - nowMs : 0) + fleet.medianMs * Math.exp(fleet.tail * normal);
      if (random() < fleet.drops) return 'dropped';
      if (random() < fleet.errors) return { afterMs, status: 500 };
      if (lot < fleet.streams) return { afterMs, bodyMs: 120_000 * random() };
      return { afterMs, bodyMs: 1 - lot < fleet.downloads ? 10_000 * random() : 0 };
    },
  };
}

it.each(SEEDS)(`sets no instance aside in ${HOURS} hours of the healthy fleet with seed %i`, (seed) => {
  const fleet = fleetOf(seed);
  expect({ ...fleet, setAside: simulate({ ...scenarioOf(fleet), seed }).setAside }).toEqual({ ...fleet, setAside: [] });
});
