// Faults that hit only some of one instance's calls. The sick instance is always the first.
import { nowMs } from './ipc.js';
import { atMost, count, greatest, isFailed, percent, seconds, share, startedIn } from './measures.js';
import { seededRandom } from './random.js';

function partial(title, behaviour, options, judge, requestOf = () => undefined) {
  return {
    title,
    isLong: true,
    async run({ traffic, instances: [sick], behave }) {
      await behave([sick], behaviour, options);
      await traffic.load({ seconds: 60, requestOf: requestOf() });
    },
    judge: (record) => ({ checks: judge(record) }),
  };
}

function asideWithin(limitMs, { setAsideAtMs: [atMs], startMs }) {
  return atMs ? [atMs - startMs <= limitMs, `set aside after ${seconds(atMs - startMs)}`] : [false, 'never set aside'];
}

function failingUnder(limit, calls, when = '') {
  const failed = share(calls, isFailed);
  return [failed < limit, `${percent(failed)} failed${when}`];
}

const judgeHangs = ({ calls, startMs }) => [failingUnder(0.002, startedIn(calls, startMs + 20_000), ' after 20 s')];
const judgeBodies = ({ calls }) => [atMost(20, count(calls, isFailed), 'failed')];

export const PARTIAL = {
  'errors-30': partial('One instance answers 500 to 30% of its calls', 'failingSome', { share: 0.3 }, (record) => [
    asideWithin(10_000, record),
    failingUnder(0.01, record.calls),
  ]),
  'errors-5': partial('The same at 5%', 'failingSome', { share: 0.05 }, (record) => [asideWithin(60_000, record)]),
  'hangs-20': partial('One instance hangs on 20% of its calls', 'hangingSome', { share: 0.2 }, judgeHangs),
  'hangs-on-endpoint': partial(
    'One instance hangs on an endpoint that gets 5% of the calls',
    'hangingReports',
    {},
    judgeHangs,
    () => {
      const random = seededRandom();
      return () => (random() < 0.05 ? { endpoint: 'report' } : {});
    },
  ),
  'stalled-bodies': partial('One instance sends headers, and then nothing', 'stallingBodies', {}, judgeBodies),
  'trickling-bodies': partial(
    'One instance sends headers, and then five bytes a second',
    'tricklingBodies',
    {},
    judgeBodies,
  ),

  replaced: {
    title: 'All instances hang for 35 s, and healthy ones then replace them; callers wait 35 s',
    only: ['gateway', 'client'],
    spareCount: 3,
    isLong: true,
    isSlowByDesign: true,
    async run({ traffic, instances, behave, rig }) {
      const requestOf = () => ({ waitMs: 35_000 });
      await behave(instances.slice(0, 3), 'hung');
      await traffic.load({ seconds: 35, requestOf });
      await rig.listSpares();
      const replacedAtMs = nowMs();
      await traffic.load({ seconds: 12, requestOf });
      return { replacedAtMs };
    },
    judge({ calls, replacedAtMs }) {
      const failed = startedIn(calls, replacedAtMs).filter(isFailed);
      const recoveryMs = greatest(failed.map(({ startedAtMs }) => startedAtMs - replacedAtMs));
      return { recoveryMs, checks: [[recoveryMs <= 2_000, `served after ${seconds(recoveryMs)}`]] };
    },
  },
};
