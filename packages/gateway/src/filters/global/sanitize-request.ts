import type { TLSSocket } from 'node:tls';
import { compileRanges } from '@rollcall/core/addresses';
import { option, type Resolved } from '@rollcall/core/options';
import { endToEnd, type RequestHeaders } from '@rollcall/wire/messages';
import { addressInHeader } from '../../request/addresses';
import type { RequestContext } from '../../request/context';
import { type Filter, rehearsable } from '../../request/filter';
import { versionMarking, type VersionTrust } from './version-trust';

/** Some servers read an underscore in a name as a hyphen. */
const FORWARDING = /^(x[-_]forwarded[-_].*|forwarded|x[-_]real[-_]ip)$/;

export const FORWARDING_OPTIONS = {
  /** Addresses and CIDR ranges of the proxies whose forwarding headers are believed. In code, patterns will do too. */
  trustedProxies: option.value<readonly (string | Pick<RegExp, 'test'>)[]>({
    type: 'list',
    default: [],
    key: 'rollcall.gateway.trusted-proxies',
  }),
  /** False to add no `Forwarded` or `X-Forwarded-*` of our own. */
  addForwardedHeaders: option.flag({ default: true }),
  /** False to leave out `X-Forwarded-Prefix` alone. */
  addForwardedPrefix: option.flag({ default: true }),
};

export function appendHeader(headers: RequestHeaders, name: string, value: string | undefined): void {
  if (value) headers[name] = headers[name] === undefined ? value : `${String(headers[name])},${value}`;
}

/** Runs before users' filters, so that what they add cannot be removed by a caller's `Connection` header. */
export function sanitizeRequest(options: Resolved<typeof FORWARDING_OPTIONS> & VersionTrust): Filter {
  const { trustedProxies, addForwardedHeaders } = options;
  const markVersion = versionMarking(options);
  const isInRanges = compileRanges(trustedProxies.filter((proxy) => typeof proxy === 'string'));
  const isTrusted = (address: string): boolean =>
    isInRanges(address) || trustedProxies.some((proxy) => typeof proxy !== 'string' && proxy.test(address));

  return rehearsable({
    name: 'sanitize-request',
    type: 'pre',
    order: -1000,
    run(context) {
      const { request, clientAddress: peer } = context;
      const isBehindProxy = isTrusted(peer);
      request.headers = endToEnd(request.headers, isBehindProxy ? isHost : isHostOrForwarding);
      if (isBehindProxy) {
        context.hops = [...claimedHops(request.headers), peer];
        // The caller is the nearest hop that is not trusted, as it may have forged all those in front of it.
        context.clientAddress = context.hops.findLast((hop, index) => index === 0 || !isTrusted(hop)) ?? peer;
      }
      markVersion(context);
      if (addForwardedHeaders) describeConnection(context, peer);
    },
  });
}

function isHost(name: string): boolean {
  return name === 'host';
}

function isHostOrForwarding(name: string): boolean {
  return name === 'host' || FORWARDING.test(name);
}

function claimedHops(headers: RequestHeaders): string[] {
  const entries =
    headers['x-forwarded-for']?.toString().split(',') ?? headers.forwarded?.match(/(?<=\bfor=)[^;,]+/gi) ?? [];
  return entries.map((entry) => addressInHeader(entry) ?? 'unknown');
}

function describeConnection({ request: { headers }, incoming }: RequestContext, peer: string): void {
  const proto = (incoming.socket as Partial<TLSSocket>).encrypted ? 'https' : 'http';
  const { host = '' } = incoming.headers;
  appendHeader(headers, 'x-forwarded-for', peer);
  appendHeader(headers, 'x-forwarded-proto', proto);
  appendHeader(headers, 'x-forwarded-host', host);
  appendHeader(headers, 'x-forwarded-port', /:(\d+)$/.exec(host)?.[1] ?? (proto === 'https' ? '443' : '80'));
  const node = peer.includes(':') ? `"[${peer}]"` : peer;
  appendHeader(headers, 'forwarded', `for=${node};proto=${proto}${host && `;host="${host}"`}`);
}
