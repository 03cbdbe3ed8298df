import { setTimeout as delay } from 'node:timers/promises';
import { nowMs } from './ipc.js';
import { Rig } from './rig.js';
import { Traffic } from './traffic.js';

const WARM_UP_SECONDS = 3;
/** Time for a thawed instance to read what was sent to it, and for the last log lines to arrive. */
const SETTLE_MS = 300;

/** Starting is the costliest part, so trials take turns at it and do not starve those that are measuring. */
let lastStart = Promise.resolve();

/**
 * Runs one scenario by one contender, in fresh processes. The scenario's `run` makes the fault and the calls. Its
 * `judge` gets the record and whatever `run` returned, and gives `checks`: pairs of whether one held, and its figure.
 */
export async function runTrial(scenario, contender) {
  const rig = new Rig(contender);
  try {
    const start = () => rig.start(scenario);
    await (lastStart = lastStart.then(start, start));
    const behave = (instances, behaviour, options) =>
      Promise.all(instances.map(({ ask }) => ask('behave', { behaviour, options })));
    if (scenario.usually) await behave(rig.instances, ...scenario.usually);
    const traffic = new Traffic(rig.caller);
    await warmUp(traffic);

    const startMs = nowMs();
    const marks = await scenario.run({ traffic, instances: rig.instances, behave, contender, rig });
    await traffic.drain();
    const record = { startMs, ...(await recordOf(rig, traffic.calls)) };
    rig.checkAlive();

    const { checks, recoveryMs } = scenario.judge({ ...record, ...marks });
    const figuresThat = (held) => checks.filter(([isHeld]) => isHeld === held).map(([, figure]) => figure);
    return { ...record, recoveryMs, met: figuresThat(true), misses: figuresThat(false) };
  } finally {
    await rig.stop();
  }
}

async function warmUp(traffic) {
  await traffic.load({ seconds: WARM_UP_SECONDS });
  await traffic.drain();
  const failed = traffic.calls.splice(0).find(({ isFailed }) => isFailed);
  if (failed) throw new Error(`A call failed before the scenario began: ${failed.error ?? failed.status}.`);
}

async function recordOf(rig, calls) {
  for (const { signal } of rig.instances) signal('SIGCONT');
  await delay(SETTLE_MS);
  const deliveries = await Promise.all(rig.instances.map(({ ask }) => ask('deliveries')));
  const counts = new Map();
  for (const { id } of deliveries.flat()) counts.set(id, (counts.get(id) ?? 0) + 1);
  return {
    calls: calls.map((call) => ({ ...call, delivered: counts.get(call.id) ?? 0 })),
    deliveries,
    setAside: rig.setAsideAtMs.length,
    setAsideAtMs: rig.setAsideAtMs,
  };
}
