// A queueing service gets 2.5 times what it can serve, and then half.
import { nowMs } from './ipc.js';
import { count, greatest, isFailed, isSlow, percent, seconds, share, startedIn } from './measures.js';

const QUEUE = { workers: 4, workMs: 100 };
const CAPACITY_PER_SECOND = (3 * QUEUE.workers * 1_000) / QUEUE.workMs;
const CALM_SECONDS = 15;
/** The calm must end with this long a run of normal calls, or the service has not recovered. */
const PROOF_MS = 3_000;

const isNormal = (call) => !call.isFailed && call.tookMs <= 5 * QUEUE.workMs;

function judge({ calls, startMs, fellAtMs }) {
  // A reply that comes after the load has fallen was not served during the overload.
  const served = count(calls, (call) => !call.isFailed && call.startedAtMs + call.tookMs <= fellAtMs);
  const used = served / ((CAPACITY_PER_SECOND * (fellAtMs - startMs)) / 1_000);
  const unserved = startedIn(calls, startMs, fellAtMs).filter(isFailed);
  const refused = 1 - share(unserved, (call) => !call.isRefusal || isSlow(call));
  const abnormal = startedIn(calls, fellAtMs).filter((call) => !isNormal(call));
  const lastAbnormalMs = greatest(abnormal.map(({ startedAtMs }) => startedAtMs - fellAtMs));
  const recoveryMs = lastAbnormalMs > CALM_SECONDS * 1_000 - PROOF_MS ? Infinity : lastAbnormalMs;
  return {
    recoveryMs,
    checks: [
      [used >= 0.8, `${percent(used)} of capacity served`],
      [refused >= 0.99, `${percent(refused)} of the rest refused within 1 s`],
      [
        recoveryMs <= 5_000,
        recoveryMs < Infinity ? `normal after ${seconds(recoveryMs)}` : `not normal in ${CALM_SECONDS} s`,
      ],
    ],
  };
}

function overload(waitMs) {
  return {
    title: `2.5 times the ${CAPACITY_PER_SECOND} calls a second that a service can serve; callers wait ${waitMs / 1_000} s`,
    weight: 3,
    usually: ['queueing', QUEUE],
    async run({ traffic }) {
      const requestOf = () => ({ waitMs });
      await traffic.load({ seconds: 20, perSecond: 2.5 * CAPACITY_PER_SECOND, requestOf });
      const fellAtMs = nowMs();
      await traffic.load({ seconds: CALM_SECONDS, perSecond: CAPACITY_PER_SECOND / 2, requestOf });
      return { fellAtMs };
    },
    judge,
  };
}

export const OVERLOADS = { overload: overload(10_000), 'overload-impatient': overload(2_000) };
