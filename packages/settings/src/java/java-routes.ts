import { callsIn, type JavaCall, yamlList, yamlText } from './java-calls';

const PREDICATES = /^(path|host|method|header|query|cookie|weight)$/;
const FILTERS =
  /^(stripPrefix|prefixPath|setPath|rewritePath|tokenRelay|(add|set|remove)(Request|Response)Header|addRequestParameter|preserveHostHeader|setStatus)$/;
const METHODS = /^(GET|POST|PUT|PATCH|DELETE)$/;
/** Steps that have no line here. A route must not run without one, which may be its guard. */
const UNREAD =
  /^(filter|or|not|negate|predicate|asyncPredicate|after|between|remoteAddr|readBody|order|circuitBreaker|hystrix|retry|requestRateLimiter|redirect|secureHeaders|setRequestSize|(modify|map|dedupe)\w+|rewrite(?!Path)\w+)$/;
const LISTS = /^(path|host|method)$/;

/** The routes of a `RouteLocatorBuilder` or of `GatewayRouterFunctions`, as settings. */
export function routeSettingsOf(code: string): string[] {
  const routes: JavaCall[][] = [];
  let isOpen = false;
  for (const call of callsIn(code)) {
    // The servlet flavour has a second `route` inside each, which comes before the address.
    if (call.name === 'route' && (!isOpen || uriOf(routes.at(-1) ?? []))) isOpen = routes.push([]) > 0;
    if (isOpen) routes.at(-1)?.push(call);
    if (call.name === 'build') isOpen = false;
  }
  const lines = routes.flatMap((calls, index) => {
    const uri = uriOf(calls);
    if (uri === undefined) return [];
    const id = calls.find(({ name, args }) => ['route', 'id'].includes(name) && /^[^<]/.test(args[0] ?? ''))?.args[0];
    const stepsOf = (kind: RegExp): string[] => calls.filter(({ name }) => kind.test(name)).map(stepOf);
    const unread = calls
      .filter(({ name, args }) => UNREAD.test(name) && args[0] !== '<lb>')
      .map(({ name }) => `<${name}>`);
    const filters = [...stepsOf(FILTERS), ...new Set(unread)];
    // Each of these is a route of its own.
    const byMethod = calls
      .filter(({ name }) => METHODS.test(name))
      .map(({ name, args }) => [`Method=${name}`, stepOf({ name: 'path', args: args.slice(0, 1) })]);
    return (byMethod.length > 0 ? byMethod : [[]]).flatMap((own, position) => [
      `  - id: ${yamlText((id ?? `route-${index + 1}`) + (position > 0 ? `-${position + 1}` : ''))}`,
      `    uri: ${yamlText(uri)}`,
      `    predicates: ${yamlList([...stepsOf(PREDICATES), ...own])}`,
      ...(filters.length > 0 ? [`    filters: ${yamlList(filters)}`] : []),
    ]);
  });
  return lines.length > 0
    ? ['spring.cloud.gateway.routes: # a file has one such list, so add these to any that is there', ...lines]
    : [];
}

function uriOf(calls: readonly JavaCall[]): string | undefined {
  const { name, args } = calls.find((call) => /^(uri|https?|lb)$/.test(call.name) && call.args.length > 0) ?? {};
  return name === 'lb' ? `lb://${args?.[0] ?? ''}` : args?.[0];
}

/** One that cannot be written so is in angle brackets, which no gateway starts with. */
function stepOf({ name, args }: JavaCall): string {
  // A group's name in a replacement must not pass for a setting.
  const step = `${name.charAt(0).toUpperCase()}${name.slice(1)}=${args.join(',').replaceAll('${', () => '$\\{')}`;
  return args.some((each) => each.startsWith('<') || (each.includes(',') && !LISTS.test(name))) ? `<${step}>` : step;
}
