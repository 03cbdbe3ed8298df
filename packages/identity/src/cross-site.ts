import type { IncomingHttpHeaders } from 'node:http';
import { Denial } from './denial';

const READS = ['GET', 'HEAD', 'OPTIONS'];

/**
 * Whether a page of another origin has had a browser send this write or WebSocket, with the user's cookies. Browsers say
 * so in `Sec-Fetch-Site` or `Origin`. A request with neither is no browser's, so its cookies are its sender's own.
 */
export function isForgedBySite(method: string, headers: IncomingHttpHeaders, ownHost: string | undefined): boolean {
  const { origin, upgrade, 'sec-fetch-site': site } = headers;
  if (READS.includes(method) && upgrade === undefined) return false;
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  // The scheme is not compared, as a proxy in front may have ended TLS.
  return origin !== undefined && origin.replace(/^https?:\/\//, '') !== ownHost;
}

export function forgedBySite(): Denial {
  return new Denial('CROSS_SITE_REQUEST', "Another site's page may not do this with your cookies.");
}
