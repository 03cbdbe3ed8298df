import type { Filter } from '../filter';

/** Makes a service's redirect to itself lead back through the gateway. At Zuul's order for the same step. */
export const rewriteLocation: Filter = {
  name: 'rewrite-location',
  type: 'post',
  order: 900,
  run({ response, forwarded, routing: { strippedPrefix = '' } }) {
    const upstreamOrigin = forwarded?.origin;
    const location = response?.headers.location;
    if (!response || typeof location !== 'string' || upstreamOrigin === undefined || !/^(\/|https?:)/i.test(location))
      return;
    const url = URL.canParse(location, upstreamOrigin) ? new URL(location, upstreamOrigin) : undefined;
    if (url?.origin !== new URL(upstreamOrigin).origin) return;
    // A service that reads X-Forwarded-Prefix has added it already. With no host, a forged Host cannot get in.
    const hasPrefix = `${url.pathname}/`.startsWith(`${strippedPrefix}/`);
    response.headers.location =
      ((hasPrefix ? '' : strippedPrefix) + url.pathname).replace(/^\/+/, '/') + url.search + url.hash;
  },
};
