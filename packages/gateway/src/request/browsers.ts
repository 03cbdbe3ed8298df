import type { TLSSocket } from 'node:tls';
import { isForgedBySite } from '@rollcall/identity';
import type { RequestContext } from './context';

/** The scheme and host that the caller asked for. A forwarding header is left only if a trusted proxy wrote it. */
export function originOf({ request: { headers }, incoming }: RequestContext): string {
  const first = (name: string): string | undefined => headers[name]?.toString().split(',')[0]?.trim();
  const isSecure =
    (first('x-forwarded-proto') ?? ((incoming.socket as Partial<TLSSocket>).encrypted && 'https')) === 'https';
  return `${isSecure ? 'https' : 'http'}://${first('x-forwarded-host') ?? incoming.headers.host ?? ''}`;
}

/** Where express has mounted the gateway. Empty if it has not. */
export function mountPathOf({ incoming }: RequestContext): string {
  return (incoming as { baseUrl?: string }).baseUrl ?? '';
}

/** What stands in front of every path of the gateway: where express has mounted it, and its base path. */
export function prefixOf(context: RequestContext): string {
  return mountPathOf(context) + context.routing.basePath;
}

/** A browser wants a page to show, and not data for a script. */
export function wantsPage({ incoming: { headers } }: RequestContext): boolean {
  const isForPage = !headers['x-requested-with'] && (headers.accept?.includes('text/html') ?? false);
  // Node.js's fetch sends a mode too, but only a browser sends a destination.
  return headers['sec-fetch-dest'] === undefined ? isForPage : headers['sec-fetch-mode'] === 'navigate';
}

/** The same for a request that can be made again after a detour. */
export function isNavigation(context: RequestContext): boolean {
  return ['GET', 'HEAD'].includes(context.request.method) && wantsPage(context);
}

/** Whether its cookies must count for nothing, as another site's page has sent it. */
export function isForged(context: RequestContext, origin = originOf(context)): boolean {
  const { method = '', headers } = context.incoming;
  return !context.routing.isFromTrustedPage && isForgedBySite(method, headers, origin.replace(/^\w+:\/\//, ''));
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
