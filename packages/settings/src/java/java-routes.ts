import { callsIn, type JavaCall, yamlList, yamlText } from './java-calls';

const PREDICATES = /^(path|host|method|header|query|cookie|weight)$/;
const FILTERS =
  /^(stripPrefix|prefixPath|setPath|rewritePath|tokenRelay|(add|set|remove)(Request|Response)Header|addRequestParameter|preserveHostHeader|setStatus)$/;
const METHODS = /^(GET|POST|PUT|PATCH|DELETE)$/;
/** They only join the others. */
const GLUE = /^(route|routes|filters|before|and|build|id|http|https|uri|lb)$/;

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
    const byMethod = calls
      .filter(({ name }) => METHODS.test(name))
      .flatMap(({ name, args }) => [`Method=${name}`, `Path=${args[0] ?? ''}`]);
    const filters = stepsOf(FILTERS);
    const isKnown = ({ name, args }: JavaCall): boolean =>
      [GLUE, PREDICATES, FILTERS, METHODS].some((kind) => kind.test(name)) || (name === 'filter' && args[0] === '<lb>');
    const unread = [...new Set(calls.filter((call) => !isKnown(call)).map(({ name }) => name))];
    return [
      `  - id: ${yamlText(id ?? `route-${index + 1}`)}${unread.length > 0 ? ` # add what stands for ${unread.join(', ')}` : ''}`,
      `    uri: ${yamlText(uri)}`,
      `    predicates: ${yamlList([...stepsOf(PREDICATES), ...byMethod])}`,
      ...(filters.length > 0 ? [`    filters: ${yamlList(filters)}`] : []),
    ];
  });
  return lines.length > 0 ? ['spring.cloud.gateway.routes:', ...lines] : [];
}

function uriOf(calls: readonly JavaCall[]): string | undefined {
  const { name, args } = calls.find((call) => /^(uri|https?|lb)$/.test(call.name) && call.args.length > 0) ?? {};
  return name === 'lb' ? `lb://${args?.[0] ?? ''}` : args?.[0];
}

/** A group's name in a replacement must not pass for a setting. */
function stepOf({ name, args }: JavaCall): string {
  return `${name.charAt(0).toUpperCase()}${name.slice(1)}=${args.join(',').replaceAll('${', () => '$\\{')}`;
}
