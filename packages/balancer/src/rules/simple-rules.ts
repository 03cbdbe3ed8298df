import { type IRule, RIBBON, type RuleFunction, ruleOf } from '@rollcall/call';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';

export function roundRobin(): IRule {
  // If retries took the turns of first tries, a failing one of two servers would get every first try.
  const overall = { first: 0, retry: 0 };
  const byLane = new WeakMap<object, typeof overall>();
  return {
    choose(servers, { isRetry, lane }) {
      let turns = overall;
      if (lane) byLane.set(lane, (turns = byLane.get(lane) ?? { first: 0, retry: 0 }));
      return servers[turns[isRetry ? 'retry' : 'first']++ % servers.length];
    },
  };
}

export function randomChoice(): IRule {
  return { choose: (servers, { random }) => servers[Math.floor(random() * servers.length)] };
}

export const RETRY_CHOICE_OPTIONS = {
  /** How long a call waits for a server. */
  waitMs: option.duration({ default: 500 }),
};

export interface RetryChoiceOptions extends OptionsOf<typeof RETRY_CHOICE_OPTIONS> {}

/** Ribbon's `RetryRule`: when the rule has no server, the call waits for one. It repeats the choice, not the request. */
export function retryChoice(inner: IRule | RuleFunction = roundRobin(), options: RetryChoiceOptions = {}): IRule {
  const rule = ruleOf(inner);
  const { waitMs } = resolveOptions('retryChoice', RETRY_CHOICE_OPTIONS, options);
  const { goesByRequest, placement } = rule;
  return { choose: (servers, context) => rule.choose(servers, context), waitMs, goesByRequest, placement };
}

/** The fewest active requests. Ties go round, where Ribbon would send all light traffic to the first server. */
export function bestAvailable(): IRule {
  const ties = roundRobin();
  return {
    choose(servers, context) {
      const loads = servers.map((server) => context.stats.of(server).activeRequests);
      const least = loads.reduce((a, b) => Math.min(a, b));
      return ties.choose(
        servers.filter((_, index) => loads[index] === least),
        context,
      );
    },
  };
}

export const AVAILABILITY_OPTIONS = {
  /** A server with this many active requests is passed over, unless all have. */
  maxActiveRequests: option.integer({
    default: Infinity,
    min: 1,
    max: Infinity,
    key: `${RIBBON}.ActiveConnectionsLimit`,
  }),
};

export interface AvailabilityOptions extends OptionsOf<typeof AVAILABILITY_OPTIONS> {}

/** Round robin over the servers that are not too busy. The balancer itself leaves out the tripped ones. */
export function availabilityFiltering(options: AvailabilityOptions = {}): IRule {
  const { maxActiveRequests } = resolveOptions('availabilityFiltering', AVAILABILITY_OPTIONS, options);
  const turns = roundRobin();
  return {
    choose(servers, context) {
      for (let left = servers.length; left > 0; left--) {
        const server = turns.choose(servers, context);
        if (server && context.stats.of(server).activeRequests < maxActiveRequests) return server;
      }
      return turns.choose(servers, context);
    },
  };
}
