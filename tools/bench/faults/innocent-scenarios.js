// Troubles that belong to an endpoint, a caller or the calling process. No other call may fail, and no instance be set aside.
import { atMost, count, isFailed, percent, share } from './measures.js';
import { seededRandom } from './random.js';

const isOrdinary = ({ endpoint }) => endpoint === 'read';

function judge({ calls, setAside }) {
  const failed = count(calls.filter(isOrdinary), isFailed);
  return { checks: [atMost(0, failed, 'other calls failed'), atMost(0, setAside, 'set aside')] };
}

const innocent = (title, run, more) => ({ title, run, judge, isSlowByDesign: true, ...more });

function badEndpoint(what, behaviour) {
  // Long enough for the gateway's own timeout to end them.
  const report = { endpoint: 'report', waitMs: 32_000 };
  const steady = innocent(
    `One endpoint ${what} on every instance, in 55% of calls`,
    async ({ traffic, instances, behave }) => {
      const random = seededRandom();
      await behave(instances, behaviour);
      await traffic.load({ seconds: 45, requestOf: () => (random() < 0.55 ? report : {}) });
    },
    { isLong: true },
  );
  const burst = innocent(
    `A burst of 30 calls to an endpoint that ${what}`,
    async ({ traffic, instances, behave }) => {
      await behave(instances, behaviour);
      for (let sent = 0; sent < 30; sent++) traffic.send(report);
      await traffic.load({ seconds: 40 });
    },
    { isLong: true },
  );
  return [steady, burst];
}

/** The calling process runs for `runMs` and stands still for `stopMs`, again and again. */
function heldUp(title, { runMs, stopMs, times }) {
  const run = async ({ traffic, rig }) => {
    const loading = traffic.load({ seconds: (times * (runMs + stopMs)) / 1_000 + 5 });
    for (let turn = 0; turn < times; turn++) {
      await traffic.idle(runMs / 1_000);
      rig.chooser.signal('SIGSTOP');
      await traffic.idle(stopMs / 1_000);
      rig.chooser.signal('SIGCONT');
    }
    await loading;
  };
  return innocent(title, run, { usually: ['healthy', { latencyMs: 100 }] });
}

function climb(overMs) {
  const run = async ({ traffic, instances, behave }) => {
    await traffic.load({ seconds: 10 });
    await traffic.drain();
    traffic.calls.length = 0;
    await behave(instances, 'climbing', { overMs });
    await traffic.load({ seconds: 15 });
  };
  return innocent(`Latency climbs to 2 s within ${overMs / 1_000} s, at a steady load and with no queue`, run, {
    judge: ({ calls }) => ({ checks: [[share(calls, isFailed) < 0.01, `${percent(share(calls, isFailed))} shed`]] }),
  });
}

const [hangingEndpoint, hangingBurst] = badEndpoint('hangs', 'hangingReports');
const [droppingEndpoint, droppingBurst] = badEndpoint('drops its connection', 'droppingReports');
const GRPC = { only: ['gateway'], protocol: 'grpc' };

export const INNOCENT = {
  'hanging-endpoint': hangingEndpoint,
  'hanging-burst': hangingBurst,
  'dropping-endpoint': droppingEndpoint,
  'dropping-burst': droppingBurst,

  hog: innocent(
    'One caller holds 1,050 long polls',
    async ({ traffic }) => {
      const poll = { endpoint: 'poll', holdMs: 9_000, waitMs: 12_000, localAddress: '127.0.0.2' };
      const polling = async () => {
        for (let sent = 0; sent < 1_050; sent++) {
          traffic.send(poll);
          if (sent % 50 === 0) await traffic.idle(0.1);
        }
      };
      await Promise.all([polling(), traffic.load({ seconds: 14 })]);
    },
    { weight: 3 },
  ),

  paused: heldUp('The calling process pauses for 2.5 s, four times', { runMs: 2_000, stopMs: 2_500, times: 4 }),
  starved: heldUp('The calling process runs for only a fifth of the time', { runMs: 100, stopMs: 400, times: 30 }),
  'steep-climb': climb(2_000),
  'gentle-climb': climb(8_000),

  'silent-subscriptions': innocent(
    '40 gRPC subscriptions stay silent, and are renewed when they end',
    async ({ traffic }) => {
      const subscribe = async () => {
        for (let round = 0; round < 2; round++) {
          for (let sent = 0; sent < 40; sent++)
            traffic.send({ endpoint: 'poll', waitMs: round === 0 ? 32_000 : 10_000 });
          await traffic.idle(round === 0 ? 30 : 0);
        }
      };
      await Promise.all([subscribe(), traffic.load({ seconds: 42, perSecond: 3 })]);
    },
    { ...GRPC, isLong: true },
  ),

  'grpc-deadlines': innocent(
    "300 gRPC calls pass their callers' own deadline of 100 ms",
    async ({ traffic }) => {
      const late = { endpoint: 'poll', deadlineMs: 100, expected: 'gRPC 4' };
      await Promise.all([
        traffic.load({ seconds: 6, requestOf: () => late }),
        traffic.load({ seconds: 10, perSecond: 5 }),
      ]);
    },
    {
      ...GRPC,
      judge: ({ calls, setAside }) => ({
        checks: [atMost(0, count(calls, isFailed), 'with a wrong status'), atMost(0, setAside, 'set aside')],
      }),
    },
  ),
};
