// `rollcall check --request`: its flags, and its answer in words.
import { RollcallError } from '@rollcall/core';
import type { RequestExplanation } from '@rollcall/gateway-server';
import { madeUpCaller, type WrittenRequest } from '@rollcall/wire/inbound';
import type { Kind } from './roles';

export interface RequestFlags {
  as?: Kind;
  request?: string;
  header?: string[];
  from?: string;
}

/** Throws `INVALID_ARGUMENT` for one that is malformed, so that it is not taken for a fault of the settings. */
export function requestIn({
  as = 'gateway',
  request: line,
  header: headers,
  from,
}: RequestFlags): WrittenRequest | undefined {
  if (line === undefined && (headers ?? from) !== undefined)
    throw new RollcallError('INVALID_ARGUMENT', '--header and --from describe a request; give it with --request.');
  if (line === undefined) return undefined;
  if (as !== 'gateway') throw new RollcallError('INVALID_ARGUMENT', `--request is for a gateway, and not for a ${as}.`);
  madeUpCaller({ line, headers, from });
  return { line, headers, from };
}

export function requestLines(explanation: RequestExplanation | undefined): string[] {
  if (!explanation) return ['request: It cannot be followed until the errors are mended.'];
  const { method, path, query, filters, access, passedOver, routes, outcome, unlessRegistered } = explanation;
  const hasOwn = [filters, ...routes.map((route) => route.filters)].flat().some(({ isOwn }) => isOwn);
  const isUnmatched = outcome.kind === 'refused' && outcome.code === 'NO_ROUTE' && routes.length === 0;
  const otherRoutes = unlessRegistered?.routes.map((id) => `the route ${id} takes it, and `).join('') ?? '';
  return [
    `request: ${method} ${path}${query}`,
    `filters: ${namesOf(filters)}`,
    ...access.flatMap((verdict) => [
      `guards on ${verdict.path}: ${verdict.guards.join(' ') || 'none'}`,
      `access: ${verdict.summary}`,
    ]),
    ...passedOver.map(({ id, fails }) => `passed over: ${id}, as the request does not meet ${fails.join(' or ')}`),
    ...(isUnmatched ? ['route: none'] : []),
    ...routes.flatMap(({ id, uri, matches, filters: own, isAutomatic, isByChance }) => [
      `route: ${id}${isAutomatic ? ' (automatic)' : ''}, by ${matches.join(' ') || 'no predicate'}, to ${uri}`,
      `route filters: ${namesOf(own)}`,
      ...(isByChance ? ['chance: The other routes of its Weight group take their share of such requests.'] : []),
    ]),
    ...(outcome.kind === 'forwarded' && outcome.version ? [versionInWords(outcome.version)] : []),
    `result: The gateway ${inWords(outcome)}`,
    ...(unlessRegistered
      ? [
          `if that service is not registered, or hides by its metadata: ${otherRoutes}the gateway ${inWords(unlessRegistered.outcome)}`,
        ]
      : []),
    ...(hasOwn ? ["* A module's filter, which was not run. It may refuse or change the request."] : []),
  ];
}

function namesOf(steps: RequestExplanation['filters']): string {
  return steps.map(({ name, isOwn }) => (isOwn ? `${name}*` : name)).join(' ') || 'none';
}

function versionInWords({ name, isTrusted }: { name: string; isTrusted: boolean }): string {
  return isTrusted
    ? `version: The request goes to ${name}, if the service has that version and it can be reached.`
    : 'version: Its x-version passes through, but chooses no version unless rollcall.gateway.x-version names the address or a role of the caller.';
}

function inWords(outcome: RequestExplanation['outcome']): string {
  switch (outcome.kind) {
    case 'forwarded':
      return `sends ${outcome.path}${outcome.query} to ${outcome.to}.`;
    case 'answered':
      return `answers by ${outcome.by}.`;
    case 'refused':
      return `answers ${outcome.status} ${outcome.code}. ${outcome.reason}`;
  }
}
