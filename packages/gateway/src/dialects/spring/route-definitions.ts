import type { SettingsReader, SettingsSchema, SettingValues } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { describeNumeric, parseBoolean, parseNumeric, prefixed } from '@rollcall/core/settings';
import { argumentsOf, nameOf, valuesOf } from '../../filters/args';
import type { CorsRule } from '../../filters/global/cors';
import type { RouteDefinition, StepDefinition } from '../../request/route';
import { pathSourcesOf } from '../../routing/predicates';
import { CORS_FIELDS, corsRulesOf } from '../own';

// prettier-ignore
const OWN_FIELDS = {
  id: { key: 'id', type: 'text', about: 'Default `route-<n>`.' },
  uri: { key: 'uri', type: 'text', about: 'Where requests go. Its path is ignored, except after `forward:`.' },
  order: { key: 'order', type: 'integer', min: -(2 ** 31), about: 'Default 0.' },
  enabled: { key: 'enabled', type: 'boolean', about: 'Default true.' },
  predicates: { key: 'predicates', type: 'items', about: 'Shortcuts, or `name` and `args`.' },
  filters: { key: 'filters', type: 'items', about: 'The same.' },
  metadata: { key: 'metadata', type: 'map', about: '`response-timeout` and `connect-timeout`, in milliseconds, `http2`, `expose-actuator` and `cors` have an effect.' },
} as const satisfies SettingsSchema;

export const ROUTE_FIELDS = { ...OWN_FIELDS, ...prefixed('metadata.cors', CORS_FIELDS) };

/** A route as it is written, and the key that it stands under. */
interface WrittenRoute {
  key: string;
  defaultId: string;
  values: SettingValues<typeof ROUTE_FIELDS>;
}

/** The routes of a list that stands under `key`. */
export function listedRoutes(key: string, list: readonly WrittenRoute['values'][] = []): WrittenRoute[] {
  return list.map((values, index) => ({ key: `${key}[${index}]`, defaultId: `route-${index + 1}`, values }));
}

/** The routes that are switched on, and the CORS rules in their metadata. */
export function definitionsOf(settings: SettingsReader, written: readonly WrittenRoute[]) {
  const routes: RouteDefinition[] = [];
  const cors: CorsRule[] = [];
  for (const { key, defaultId, values } of written) {
    const { id = defaultId, uri = '', order, enabled, predicates, filters, metadata = {}, ...corsValues } = values;
    if (enabled === false) continue;
    if (!predicates) refuseUnknownField(settings, key);
    if (Object.keys(values).length === 0) {
      settings.warn?.(key, 'is empty, and is passed over');
      continue;
    }
    const timeoutMs = durationIn(metadata, 'response-timeout', id);
    const route = {
      id,
      uri,
      order,
      predicates: stepsAt(settings, `${key}.predicates`, predicates),
      filters: stepsAt(settings, `${key}.filters`, filters),
      timeoutMs: timeoutMs !== undefined && timeoutMs <= 0 ? (false as const) : timeoutMs,
      connectTimeoutMs: durationIn(metadata, 'connect-timeout', id),
      ...(metadata.http2 && { http2: http2In(metadata.http2, id) }),
      metadata,
    };
    routes.push(route);
    if (Object.keys(corsValues).length > 0)
      cors.push(...corsRulesOf(new Map(pathsOf(route).map((path) => [path, corsValues]))));
  }
  return { routes, cors };
}

/** With `predicate` for `predicates`, a route would take every request. */
function refuseUnknownField(settings: SettingsReader, key: string): void {
  const known = Object.keys(OWN_FIELDS);
  const unknown = settings.names(key).find((name) => !known.includes(name.toLowerCase()));
  if (unknown) throw settings.refuse(`${key}.${unknown}`, `is unknown; a route has ${known.join(', ')}`);
}

function durationIn(metadata: Record<string, string>, key: string, routeId: string): number | undefined {
  const kind = { type: 'duration', min: -1 } as const;
  const text = metadata[key];
  const ms = text === undefined ? undefined : parseNumeric(text, kind);
  if (text !== undefined && ms === undefined)
    throw new Error(`the ${key} of the route ${quote(routeId)} must be ${describeNumeric(kind)}`);
  return ms;
}

function http2In(text: string, routeId: string): boolean {
  const isOn = parseBoolean(text);
  if (isOn === undefined) throw new Error(`the http2 of the route ${quote(routeId)} must be true or false`);
  return isOn;
}

function pathsOf({ predicates = [] }: RouteDefinition): string[] {
  const step = predicates.find((each) => nameOf(each) === 'Path');
  const sources = step ? pathSourcesOf(valuesOf(step)) : ['/**'];
  return sources.filter((source) => !/^(true|false)$/i.test(source));
}

/** Spring lets routes share an id. Here it names a rate limit and a circuit, so later ones are numbered. */
export function withOwnIds(routes: readonly RouteDefinition[]): RouteDefinition[] {
  const counts = new Map<string, number>();
  return routes.map((route) => {
    const count = (counts.get(route.id) ?? 0) + 1;
    counts.set(route.id, count);
    return count === 1 ? route : { ...route, id: `${route.id}#${count}` };
  });
}

/** Puts `0`, or `0.name` and `0.args.x`, back together. Any other shape gives a step with no name, which is refused. */
export function stepsOf(items: Record<string, string> = {}, onEmpty?: (position: number) => void): StepDefinition[] {
  const steps = new Map<number, string | { name: string; args: Record<string, string> }>();
  for (const [key, value] of Object.entries(items)) {
    const [, digits = '0', rest = ''] = /^(?:(\d+)(?:\.|$))?(.*)$/s.exec(key) ?? [];
    const position = Number(digits);
    const earlier = steps.get(position);
    const step = typeof earlier === 'object' ? earlier : { name: '', args: {} };
    if (rest.toLowerCase() === 'name') step.name = value.trim();
    // An argument that has slipped out from under `args` is still meant for its step.
    else if (rest !== '' && rest.toLowerCase() !== 'args')
      step.args = { ...step.args, [rest.replace(/^args\./i, '')]: value };
    if (rest === '' && value.trim() === '') onEmpty?.(position);
    else steps.set(position, rest === '' ? value : step);
  }
  return [...steps].sort(([a], [b]) => a - b).map(([, step]) => step);
}

/** The same for the list under `key`, with a warning for each empty item. */
export function stepsAt(settings: SettingsReader, key: string, items?: Record<string, string>): StepDefinition[] {
  return stepsOf(items, (position) => settings.warn?.(`${key}[${position}]`, 'is empty, and is passed over'));
}

/** The step in its long form, with `defaults` for the arguments that it does not give itself. */
export function withDefaults(
  step: StepDefinition,
  defaults: Readonly<Record<string, string | undefined>>,
): StepDefinition {
  const given = Object.entries(defaults).filter(([, value]) => value !== undefined);
  if (given.length === 0) return step;
  return { name: nameOf(step), args: Object.fromEntries([...given, ...argumentsOf(step)]) as Record<string, string> };
}
