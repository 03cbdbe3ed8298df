import type { RequestPath } from '@rollcall/identity/paths';
import type { Demand } from '../guards/door';
import type { GatewayRules } from '../plan/options';
import { type GatewayError, refusal } from '../request/problem';
import { listAccessRules } from './protections';

/** Who may send a request to one path. */
export interface AccessVerdict {
  path: string;
  /** Those that cover the path. */
  guards: readonly string[];
  /** Those that decide, each by its number from 1. There are several if the request can be read in several ways. */
  rules: { number: number; text: string }[];
  /** All of that in a sentence. */
  summary: string;
}

/** With a `denial` if no credential would let the request in. */
export function accessVerdictOf(
  demand: Demand,
  settings: GatewayRules,
  path: RequestPath,
): { verdict: AccessVerdict; denial?: GatewayError } {
  const texts = listAccessRules(settings);
  const indexes = [...new Set(demand.rules)].filter((index) => index !== undefined);
  const rules = indexes.map((index) => ({ number: index + 1, text: texts[index] ?? '' }));
  const verdict = { path: path.withoutParameters, guards: demand.guards, rules, summary: summaryOf(demand, rules) };
  const closing = indexes.find((index) => settings.access?.[index]?.allow === 'nobody');
  if (closing === undefined) return { verdict };
  return {
    verdict,
    denial: refusal('ACCESS_DENIED', `Rule ${closing + 1} allows nobody. A caller with no credentials gets 401.`),
  };
}

function summaryOf({ guards, rules: all, isOpen }: Demand, rules: AccessVerdict['rules']): string {
  if (!all)
    return guards.length === 0
      ? 'No guard covers the path, so anyone may call it.'
      : 'There are no access rules, so the guards of the path decide.';
  const named = rules.map(({ number, text }) => `rule ${number} (${text})`);
  if (named.length === 0)
    return isOpen
      ? "No rule matches, and the path is among a guard's exceptions, so anyone may call it."
      : 'No rule matches, so it needs a caller whom a guard knows.';
  const demands = all.includes(undefined) && !isOpen ? [...named, 'a caller whom a guard knows'] : named;
  return demands.length === 1
    ? `It is decided by ${demands.join()}.`
    : `A service could read it in several ways, so it needs ${demands.join(' and ')}.`;
}
