// Loads that look like faults and are not. Nothing may be shed, sent twice or set aside.
import { atMost, greatest, isFailed, isRepeated, percent, share } from './measures.js';
import { seededRandom } from './random.js';

/** The longest that a call can be held and still end within the client's default deadline. */
const LONG_HOLD_MS = 8_000;

/** By the worst endpoint, so that many ordinary calls cannot hide the loss of a few unusual ones. */
function judge({ calls, setAside }) {
  const endpoints = [...new Set(calls.map(({ endpoint }) => endpoint))];
  const groups = endpoints.map((name) => calls.filter(({ endpoint }) => endpoint === name));
  const rare = (isCounted, what) => {
    const worst = greatest(groups.map((group) => share(group, isCounted)));
    return [worst < 0.01, `${percent(worst)} ${what}`];
  };
  return { checks: [rare(isFailed, 'failed'), rare(isRepeated, 'repeated'), atMost(0, setAside, 'set aside')] };
}

const harmless = (title, run, more) => ({ title, run, judge, isSlowByDesign: true, ...more });

async function slowForAWhile({ traffic, instances, behave }) {
  await behave(instances, 'healthy', { latencyMs: 2_000 });
  await traffic.load({ seconds: 12 });
  await behave(instances, 'healthy');
  await traffic.load({ seconds: 4 });
}

export const HARMLESS = {
  mixed: harmless('One call in five goes to a 5 s endpoint, the others to a 5 ms one', ({ traffic }) => {
    const random = seededRandom();
    const requestOf = () => (random() < 0.2 ? { endpoint: 'report', holdMs: 5_000 } : {});
    return traffic.load({ seconds: 25, requestOf });
  }),

  'long-polls': harmless('Long polls: half end early with news, and half last 8 s', ({ traffic }) => {
    const random = seededRandom();
    const requestOf = () => ({ endpoint: 'poll', holdMs: Math.round(Math.min(1, 2 * random()) * LONG_HOLD_MS) });
    return traffic.load({ seconds: 20, requestOf });
  }),

  'event-streams': harmless('One call in five is an event stream of 15 s (8 s by client)', ({ traffic, contender }) => {
    const random = seededRandom();
    const stream = { endpoint: 'events', holdMs: contender.buffersReplies ? LONG_HOLD_MS : 15_000, waitMs: 20_000 };
    return traffic.load({ seconds: 15, requestOf: () => (random() < 0.2 ? stream : {}) });
  }),

  uploads: harmless(
    'Uploads of 8 MB that take 2 s, beside ordinary calls',
    async ({ traffic }) => {
      const requestOf = (turn) => ({ endpoint: turn % 2 === 0 ? 'upload' : 'store' });
      await Promise.all([traffic.load({ seconds: 12 }), traffic.load({ seconds: 10, perSecond: 3, requestOf })]);
    },
    { weight: 2 },
  ),

  burst: harmless(
    'A burst of 500 calls after 10 s of idleness',
    async ({ traffic }) => {
      await traffic.idle(10);
      for (let sent = 0; sent < 500; sent++) traffic.send();
    },
    { weight: 3, isSlowByDesign: false },
  ),

  single: harmless('The only instance answers in 2 s for a while', slowForAWhile, { instanceCount: 1 }),

  'all-slow': harmless('All instances answer in 2 s for a while', slowForAWhile),

  'lasting-rise': harmless(
    'All instances go from 5 ms to 400 ms, and stay there',
    async ({ traffic, instances, behave }) => {
      await behave(instances, 'healthy', { latencyMs: 400 });
      await traffic.load({ seconds: 25 });
    },
    { isSlowByDesign: false },
  ),

  rare: harmless(
    'One request a minute, which takes 4 s, 5 ms and 4 s',
    async ({ traffic }) => {
      traffic.send({ holdMs: 4_000 });
      await traffic.idle(60);
      traffic.send();
      await traffic.idle(60);
      traffic.send({ holdMs: 4_000 });
    },
    { weight: 0, isLong: true },
  ),
};
