import type { Server } from '@rollcall/call';
import { deferred, FakeClock, seededRandom } from '@rollcall/testing/time';
import { LoadBalancer, type LoadBalancerOptions, roundRobin, type ServerAddress, staticServerList } from '../src';

export const REFUSED = Object.assign(new Error('refused'), { syscall: 'connect' });
export const reply = (status: number, headers = {}) => ({ status, headers });

/** `a` is a server of that id, and `a@east` one in a zone. Nothing dials them. */
export function named(name: string, metadata = {}): ServerAddress {
  const [id, zone] = name.split('@');
  return { url: `${id}.invalid`, id, zone, metadata };
}

/** A balancer on a fake clock and seeded randomness, with ways to give its servers a history. */
export function fakeBalancer(initial: string | ServerAddress[], options: Partial<LoadBalancerOptions> = {}) {
  const clock = FakeClock.withTimers();
  const listOf = (servers: string | ServerAddress[]) =>
    staticServerList(typeof servers === 'string' ? (servers.match(/\S+/g) ?? []).map((name) => named(name)) : servers);
  let list = listOf(initial);
  const inner = options.rule;
  let forced: string | undefined;
  const balancer = new LoadBalancer({
    name: 'orders',
    serverList: { servers: () => list.servers() },
    clock,
    random: seededRandom(),
    ...options,
    rule: {
      ...inner,
      choose: (servers, context) =>
        forced ? context.allServers.find(({ id }) => id === forced) : (inner ?? byTurns).choose(servers, context),
    },
  });
  const byTurns = roundRobin();

  /** One try at the named server, whatever the rule would say. */
  const sendTo = (id: string, send: (server: Server) => Promise<unknown>) => {
    forced = id;
    const sending = balancer.execute(send, { retry: { nextServer: 0 } }).catch(() => undefined);
    forced = undefined;
    return sending;
  };
  const repeat = async (times: number, id: string, send: () => Promise<unknown>) => {
    for (let turn = 0; turn < times; turn++) await sendTo(id, send);
  };

  return {
    balancer,
    clock,
    setServers: (servers: string | ServerAddress[]) => void (list = listOf(servers)),
    refuse: (id: string, times = 3) => repeat(times, id, () => Promise.reject(REFUSED)),
    answer: (id: string, status: number, times = 1, elapsedMs = 0) =>
      repeat(times, id, async () => (clock.advance(elapsedMs), reply(status))),
    /** Leaves requests active on a server, until the function that it returns is called. */
    occupy(id: string, count = 1) {
      const release = deferred();
      const sent = Array.from({ length: count }, () => sendTo(id, () => release.promise));
      return () => (release.resolve(), Promise.all(sent));
    },
    picks: (count: number, request = {}) =>
      Array.from({ length: count }, () => balancer.choose(request)?.id ?? '-').join(''),
    /** The share of many choices that each server gets, to one decimal place unless told otherwise. */
    shares(request = {}, decimals = 1) {
      const counts: Record<string, number> = {};
      for (let turn = 0; turn < 6_000; turn++) {
        const id = balancer.choose(request)?.id ?? '-';
        counts[id] = (counts[id] ?? 0) + 1;
      }
      return Object.fromEntries(
        Object.entries(counts).map(([id, count]) => [id, Number((count / 6_000).toFixed(decimals))]),
      );
    },
  };
}
