import type { Discovery } from '@rollcall/core';
import { isLoopback, portOf, withoutBrackets } from '@rollcall/core/addresses';
import { plainPrefix, RequestPath } from '@rollcall/identity/paths';
import { prefixOf } from '../../request/browsers';
import type { RequestContext } from '../../request/context';
import type { Filter } from '../../request/filter';

/** Makes a service's redirect to itself lead back through the gateway. At Zuul's order for the same step. */
export function rewriteLocation(discovery: Discovery, { barePaths }: { barePaths: boolean }): Filter {
  const isOwnAddress = (url: URL, origin: URL, { route }: RequestContext): boolean => {
    const [host, port] = [withoutBrackets(url.hostname), portOf(url)];
    const isAt = (other: string): boolean => other.toLowerCase() === host || (isLoopback(other) && isLoopback(host));
    if (port === portOf(origin) && isAt(withoutBrackets(origin.hostname))) return true;
    // An instance may know itself by another name than the one that it is called by.
    const instances = route?.target.kind === 'service' ? discovery.instances(route.target.service) : [];
    return instances.some(
      (each) =>
        [each.port, each.securePort].some(({ enabled, number }) => enabled && number === port) &&
        [each.hostName, each.ipAddr].some(isAt),
    );
  };
  const rewrite = (context: RequestContext, name: 'location' | 'content-location'): void => {
    const { response, forwarded } = context;
    const written = response?.headers[name];
    if (!response || typeof written !== 'string' || forwarded?.origin === undefined) return;
    const isCandidate = /^(\/\/|https?:)/i.test(written) || (barePaths && written.startsWith('/'));
    const url = isCandidate && URL.canParse(written, forwarded.origin) && new URL(written, forwarded.origin);
    // With no host, a forged Host cannot get in.
    if (url && isOwnAddress(url, new URL(forwarded.origin), context))
      response.headers[name] = outerPath(url.pathname, context).replace(/^\/+/, '/') + url.search + url.hash;
  };
  return {
    name: 'rewrite-location',
    type: 'post',
    order: 900,
    run(context) {
      rewrite(context, 'location');
      rewrite(context, 'content-location');
    },
  };
}

/** Undoes what the route did to the front of the request's path: `/shop/1` became `/v2/1`, so `/v2/2` is `/shop/2`. */
function outerPath(path: string, context: RequestContext): string {
  const { request, path: sent } = context;
  const outer = [...new RequestPath(prefixOf(context) + sent.text).segments.raws];
  const inner = [...new RequestPath(request.path).segments.raws];
  while (outer.length > 0 && outer.at(-1) === inner.at(-1)) {
    outer.pop();
    inner.pop();
  }
  const [outerPrefix, innerPrefix] = [plainPrefix(outer), plainPrefix(inner)];
  const isUnder = (text: string, prefix: string): boolean => `${text}/`.startsWith(`${prefix}/`);
  // A service that reads X-Forwarded-Prefix has added it already.
  const hasPrefix = outerPrefix !== '' && isUnder(path, outerPrefix) && !isUnder(request.path, outerPrefix);
  return hasPrefix || !isUnder(path, innerPrefix) ? path : outerPrefix + path.slice(innerPrefix.length) || '/';
}
