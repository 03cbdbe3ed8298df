import { Call, type Safety } from '@rollcall/call';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { wellMixedRandom } from '@rollcall/testing/time';
import type { TryListener } from '@rollcall/wire/messages';
import { LoadBalancer, type LoadBalancerOptions, staticServerList } from '../src';
import { engineOf } from '../src/directory/engine-of';
import { named } from './balancing';
import { Timeline } from './timeline';

/** Making one for each call would take a quarter of a long run. */
const GAVE_UP = new Error('gave up');

export interface SimulatedCall {
  index: number;
  atMs: number;
  /** A number from 0 to 1 that stays with the request, for whatever makes some requests slower than others. */
  lot: number;
  safety: Safety;
  /** The instances that it reached, by number. */
  reached: number[];
  outcome?: string;
  tookMs?: number;
}

/** A number is the time until a good reply. Infinity is a hang. */
type Answer = number | 'refused' | 'dropped' | { afterMs: number; status?: number; isCut?: boolean; bodyMs?: number };
export type Behaviour = (instance: number, call: SimulatedCall, nowMs: number, random: () => number) => Answer;

export interface Scenario {
  behaviour: Behaviour;
  seconds: number;
  instances?: number;
  /** Of each instance, by number. */
  metadata?: Record<string, string>[];
  /** Calls a second, at each moment. */
  rate?: number | ((nowMs: number) => number);
  /** Calls come at random moments, and not evenly. */
  isRandom?: boolean;
  /** No more calls than this wait at once, as with callers that wait for each answer. */
  callers?: number;
  safety?: Safety | ((index: number) => Safety);
  /** How long callers wait. */
  patienceMs?: number;
  /** The deadline of each call, of which the engine knows. */
  timeoutMs?: number;
  /** When the calling process stands still, and for how long. */
  pause?: { atMs: number; forMs: number };
  /** For a run too long to keep them all. */
  keepsNoCalls?: boolean;
  options?: Partial<LoadBalancerOptions>;
  seed?: number;
  /** No more calls are made once it has returned true. */
  eachSecond?: (engine: ReturnType<typeof engineOf>, nowMs: number) => boolean;
}

/** Instances with a fixed number of workers and a queue, which go on with work that nobody waits for. */
export function queueing(workers: number, workMs: (instance: number, nowMs: number, random: () => number) => number) {
  const freeAtMs: number[][] = [];
  const behaviour: Behaviour = (instance, _call, nowMs, random) => {
    const own = (freeAtMs[instance] ??= Array(workers).fill(0)).sort((a, b) => a - b);
    const startMs = Math.max(own[0], nowMs);
    return (own[0] = startMs + workMs(instance, startMs, random)) - nowMs;
  };
  return behaviour;
}

/** Puts the call engine through made-up traffic, on a fake clock. */
export function simulate(scenario: Scenario) {
  const {
    behaviour,
    seconds,
    instances = scenario.metadata?.length ?? 3,
    rate = 50,
    isRandom,
    safety = 'safe',
    patienceMs = 10_000,
  } = scenario;
  const timeline = new Timeline();
  const { clock } = timeline;
  const random = wellMixedRandom(scenario.seed ?? 1);
  const logger = recordingLogger();
  const asideAtMs: number[] = [];
  const warn = (fields, message) => {
    if (message.includes('set aside')) asideAtMs.push(timeline.nowMs);
    logger.warn(fields, message);
  };
  const serverList = staticServerList(
    Array.from({ length: instances }, (_, index) => named(String(index), scenario.metadata?.[index])),
  );
  const options = { name: 'orders', serverList, clock, random, logger: { ...logger, warn }, ...scenario.options };
  const engine = engineOf(new LoadBalancer(options));
  const calls: SimulatedCall[] = [];
  let [count, waiting] = [0, 0];
  const later = (ms: number, work: () => void) =>
    void (ms <= patienceMs && timeline.after(Math.max(1, Math.round(ms)), work));

  const send = (call: SimulatedCall, instance: number, listener: TryListener<number>) => {
    const answer = behaviour(instance, call, timeline.nowMs, random);
    if (answer === 'refused') {
      later(1, () => listener.failed(new Error('refused'), 'unsent'));
      return { cancel: () => undefined };
    }
    call.reached.push(instance);
    listener.sent();
    if (answer === 'dropped') {
      later(1, () => listener.failed(new Error('dropped'), 'broken'));
      return { cancel: () => undefined };
    }
    const { afterMs, status = 200, isCut, bodyMs = 0 } = typeof answer === 'number' ? { afterMs: answer } : answer;
    later(afterMs, () => {
      listener.replied({ status, headers: {} }, isCut || bodyMs > patienceMs ? 0 : status);
      if (isCut) listener.failed(new Error('cut'), 'broken');
      else if (bodyMs > 0) later(bodyMs, () => listener.ended());
      else listener.ended();
    });
    return { cancel: () => undefined };
  };

  const begin = () => {
    if (waiting >= (scenario.callers ?? Infinity)) return;
    waiting++;
    const index = count++;
    const own = typeof safety === 'function' ? safety(index) : safety;
    const call: SimulatedCall = { index, atMs: timeline.nowMs, lot: random(), safety: own, reached: [] };
    if (!scenario.keepsNoCalls) calls.push(call);
    const end = (outcome: string) =>
      void (waiting--, Object.assign(call, { outcome, tookMs: timeline.nowMs - call.atMs }));
    const running: Call<number> = new Call<number>(
      engine,
      { retry: engine.retry, timing: 'start' },
      {
        hints: { key: index % 100 },
        safety: own,
        bodyState: 'whole',
        send: ({ id }, listener) => send(call, Number(id), listener),
        answered: (status) => (running.conclude('success'), end(status === 200 ? 'good' : 'bad')),
        failed: (error) => end((error as { code?: string }).code === 'TOO_MANY_CALLS' ? 'shed' : 'lost'),
      },
      scenario.timeoutMs ?? Infinity,
    );
    running.start();
    later(patienceMs, () => running.abandon(GAVE_UP));
  };

  let isOver = false;
  const look = () => {
    isOver = scenario.eachSecond!(engine, timeline.nowMs);
    if (!isOver) timeline.after(1_000, look);
  };
  if (scenario.eachSecond) timeline.after(1_000, look);

  let [owed, owedAtMs] = [1, 0];
  const arrive = () => {
    const { nowMs } = timeline;
    if (isOver || nowMs >= seconds * 1_000) return;
    const perMs = (typeof rate === 'number' ? rate : rate(nowMs)) / 1_000;
    owed += perMs * (nowMs - owedAtMs);
    owedAtMs = nowMs;
    while (owed >= 1) {
      begin();
      owed -= isRandom ? -Math.log(random()) : 1;
    }
    timeline.after(typeof rate === 'number' ? Math.ceil((1 - owed) / perMs) : 1, arrive);
  };
  timeline.after(0, arrive);
  timeline.run(seconds * 1_000 + patienceMs, scenario.pause);

  const between = (fromSecs = 0, toSecs = Infinity) =>
    calls.filter(({ atMs }) => atMs >= fromSecs * 1_000 && atMs < toSecs * 1_000);
  return {
    calls,
    between,
    logger,
    asideAtMs,
    failed: calls.filter(({ outcome }) => outcome !== 'good'),
    repeated: calls.filter(({ reached }) => reached.length > 1),
    setAside: logger.said('warn').filter((message) => message.includes('set aside')),
  };
}

export function shareOf<Item>(items: readonly Item[], test: (item: Item) => boolean): number {
  return items.filter(test).length / items.length;
}
