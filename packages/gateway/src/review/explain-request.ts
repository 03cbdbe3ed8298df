import type { Discovery } from '@rollcall/core';
import { withoutCredentials } from '@rollcall/core/addresses';
import { RequestPath } from '@rollcall/identity/paths';
import { madeUpCaller, type WrittenRequest } from '@rollcall/wire/inbound';
import { splitTarget } from '@rollcall/wire/messages';
import { nameOf } from '../filters/args';
import { createGateway } from '../gateway';
import type { GatewayRules } from '../plan/options';
import { serviceNamesIn } from '../routing/route-table';
import { FIRST_LOT } from './near-misses';
import { type Course, type Outcome, Rehearsal, type Step } from './rehearsal';
import { predicateInWords } from './shown-routes';
import { shownTarget } from './shown-target';

/** What would become of a request, if its caller were let in and were within the rate limits. */
export interface RequestExplanation extends Omit<Course, 'routes'> {
  method: string;
  path: string;
  query: string;
  routes: {
    id: string;
    uri: string;
    matches: string[];
    filters: Step[];
    isAutomatic: boolean;
    /** It has a `Weight`, so other routes of its group take some such requests. */
    isByChance: boolean;
  }[];
  /** If an automatic route takes the request, what happens while its service is not registered. */
  unlessRegistered?: { routes: string[]; outcome: Outcome };
}

/** It asks no registry, and so supposes that any service which the request might name is registered. */
export async function explainRequest(rules: GatewayRules, written: WrittenRequest): Promise<RequestExplanation> {
  const { method = 'GET', url, headers } = madeUpCaller(written).incoming;
  const target = splitTarget(url);
  const [hostLabel = ''] = (headers.host ?? '').toLowerCase().split(/[.:]/);
  const forwardedTo = (rules.routes ?? []).flatMap(({ uri }) => /^forward:(.+)/s.exec(uri)?.[1] ?? []);
  const names = [target.path, ...forwardedTo].flatMap((path) => serviceNamesIn(new RequestPath(path)));
  const course = await rehearseWith([...new Set([...names, hostLabel])], rules, written);
  const isSupposed = course.routes.some(({ route }) => route.isAutomatic);
  const without = isSupposed ? await rehearseWith([], rules, written) : undefined;
  return {
    method,
    ...shownTarget(target, url),
    ...course,
    routes: course.routes.map(({ route: { id, isAutomatic, definition }, filters }) => {
      const { uri, predicates = [] } = definition;
      const isByChance = predicates.some((step) => nameOf(step) === 'Weight');
      const shownUri = splitTarget(withoutCredentials(uri)).path;
      return { id, uri: shownUri, matches: predicates.map(predicateInWords), filters, isAutomatic, isByChance };
    }),
    // A service with fixed servers or a fallback has its route in any case.
    unlessRegistered:
      without?.routes.some(({ route }) => route.isAutomatic) === false
        ? { routes: without.routes.map(({ route }) => route.id), outcome: without.outcome }
        : undefined,
  };
}

async function rehearseWith(names: readonly string[], rules: GatewayRules, written: WrittenRequest): Promise<Course> {
  const discovery: Discovery = { services: () => names, instances: () => [], subscribe: () => () => undefined };
  const gateway = createGateway({ ...rules, discovery, random: FIRST_LOT });
  try {
    return await new Rehearsal(gateway.plan, rules).run(madeUpCaller(written));
  } finally {
    await gateway.stop();
  }
}
