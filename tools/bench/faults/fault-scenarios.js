// Faults, each with the target that the gateway and the client must meet. The sick instance is always the first.
import { isUpload } from './endpoints.js';
import { nowMs } from './ipc.js';
import {
  atMost,
  count,
  greatest,
  isFailed,
  isRepeated,
  isSlow,
  mostAtOnce,
  percent,
  seconds,
  share,
  startedIn,
  timeToShareMs,
} from './measures.js';

const MOST_HEALING_SECONDS = 120;

/** One instance takes on a behaviour, and keeps it under a steady load. */
function sicken(behaviour, load, options) {
  return async ({ traffic, instances: [sick], behave }) => {
    await behave([sick], behaviour, options);
    await traffic.load(load);
  };
}

function judgeStalledGets({ calls }) {
  const late = count(calls, ({ tookMs }) => tookMs > 3_000);
  return { checks: [atMost(0, count(calls, isFailed), 'failed'), atMost(0, late, 'over 3 s')] };
}

/** The PUTs are few, and go beside GETs, so that connections are reused and no open circuit hides a repeat. */
function repeatedPuts(title, behaviour, mostDeliveries, more) {
  return {
    title,
    ...more,
    async run({ traffic, instances, behave }) {
      await behave(instances, behaviour);
      await traffic.load({ seconds: 8, requestOf: (turn) => (turn % 25 === 0 ? { endpoint: 'replace' } : {}) });
    },
    judge({ calls, deliveries }) {
      const puts = calls.filter(({ endpoint }) => endpoint === 'replace');
      const most = greatest(puts.map(({ delivered }) => delivered));
      const reused = count(deliveries.flat(), ({ method, isReused }) => method === 'PUT' && isReused);
      return {
        checks: [
          [most <= mostDeliveries, `most deliveries of a PUT: ${most}`],
          [reused > 0, `${reused} deliveries on reused connections`],
        ],
      };
    },
  };
}

export const FAULTS = {
  hung: {
    title: 'One instance accepts and never answers; GETs',
    run: sicken('hung', { seconds: 20 }),
    judge: judgeStalledGets,
  },

  frozen: {
    title: 'One instance gets SIGSTOP; GETs',
    async run({ traffic, instances: [sick] }) {
      sick.signal('SIGSTOP');
      await traffic.load({ seconds: 20 });
    },
    judge: judgeStalledGets,
  },

  'hung-posts': {
    title: 'One instance accepts and never answers; POSTs for a minute',
    isLong: true,
    run: sicken('hung', { seconds: 60, requestOf: () => ({ endpoint: 'create' }) }),
    judge: ({ calls }) => ({
      checks: [atMost(15, count(calls, isFailed), 'lost'), atMost(0, count(calls, isRepeated), 'repeated')],
    }),
  },

  slow: {
    title: 'One instance answers in 2 s, the others in 5 ms',
    run: sicken('healthy', { seconds: 30 }, { latencyMs: 2_000 }),
    judge({ calls, startMs }) {
      // Failing a call is no way to spare it the wait.
      const waited = share(startedIn(calls, startMs + 5_000), (call) => isSlow(call) || isFailed(call));
      return { checks: [[waited <= 0.02, `${percent(waited)} slow or failed after 5 s`]] };
    },
  },

  cut: {
    title: 'One instance closes every reply in mid-body',
    run: sicken('cutting', { seconds: 40 }),
    judge: ({ calls }) => ({ checks: [atMost(10, count(calls, isFailed), 'cut')] }),
  },

  'still-sick': {
    title: 'One instance hangs for 45 s and then heals; half GETs, half POSTs',
    isLong: true,
    async run({ traffic, instances: [sick], behave }) {
      const requestOf = (turn) => ({ endpoint: turn % 2 === 0 ? 'read' : 'create' });
      await behave([sick], 'hung');
      await traffic.load({ seconds: 45, requestOf });
      await behave([sick], 'healthy');
      const healedAtMs = nowMs();
      const until = () => timeToShareMs(traffic.calls.slice(-150), healedAtMs) < Infinity;
      await traffic.load({ seconds: MOST_HEALING_SECONDS, requestOf, until });
      return { healedAtMs };
    },
    judge({ calls, deliveries: [ofSick], startMs, healedAtMs }) {
      const knownAtMs = startMs + 2_000;
      const trials = ofSick.filter(({ arrivedAtMs }) => arrivedAtMs >= knownAtMs && arrivedAtMs < healedAtMs);
      const unsafe = count(trials, ({ method }) => method !== 'GET');
      const recoveryMs = timeToShareMs(calls, healedAtMs);
      return {
        recoveryMs,
        checks: [
          atMost(1, mostAtOnce(trials), 'at once'),
          atMost(0, unsafe, 'POSTs sent to it'),
          atMost(0, count(startedIn(calls, knownAtMs), isFailed), 'failed after 2 s'),
          recoveryMs < Infinity
            ? [true, `its share after ${seconds(recoveryMs)}`]
            : [false, `not its share in ${MOST_HEALING_SECONDS} s`],
        ],
      };
    },
  },

  'refused-uploads': {
    title: 'A healthy service refuses 8 MB uploads early, with 413 and a close',
    weight: 2,
    async run({ traffic, instances, behave }) {
      await behave(instances, 'refusingUploads');
      const requestOf = (turn) => ({ endpoint: turn % 2 === 0 ? 'upload' : 'store', expected: 413 });
      await Promise.all([traffic.load({ seconds: 12 }), traffic.load({ seconds: 12, perSecond: 4, requestOf })]);
    },
    judge({ calls, setAside }) {
      const failed = calls.filter(isFailed);
      const uploads = count(failed, ({ endpoint }) => isUpload(endpoint));
      return {
        checks: [
          atMost(0, uploads, 'uploads without their 413'),
          atMost(0, failed.length - uploads, 'other calls failed'),
          atMost(0, setAside, 'set aside'),
        ],
      };
    },
  },

  'unasked-continue': repeatedPuts('An unasked 100 Continue comes before the reply to a PUT', 'continuing', 2),
  dropped: repeatedPuts('The connection dies after every delivery of a PUT', 'dropping', 2),
  'dropped-no-retries': repeatedPuts(
    'The connection dies after every delivery of a PUT; retries are off',
    'dropping',
    1,
    { withoutRetries: true },
  ),
};
