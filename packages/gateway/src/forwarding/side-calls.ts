// Calls that the gateway makes for itself or for a module. They take the same way as a caller's request does.
import { quote } from '@rollcall/core/errors';
import { askedVersion, UNTRUSTED_VERSION_HEADER, VERSION_HEADER } from '@rollcall/core/model';
import { InnerCaller } from '@rollcall/wire/inbound';
import { endToEnd, fetchResponseOf, type ReplyHeaders, type RequestHead } from '@rollcall/wire/messages';
import { RequestContext } from '../request/context';
import type { Policy } from '../request/route';
import { forward, type ForwardingParts } from './forwarding';
import type { RemoteTarget } from './service-pool';

const POLICY: Policy = { retry: { statuses: [] } };
const MAX_BODY_BYTES = 10 * 1024 * 1024;

interface SideRequest extends RequestHead {
  readonly body?: Buffer;
  readonly signal: AbortSignal;
}

export interface SideReply {
  readonly status: number;
  readonly headers: ReplyHeaders;
  readonly bytes: Buffer;
}

export type SideCall = (from: RequestContext, target: RemoteTarget, request: SideRequest) => Promise<SideReply>;

/** Another request on behalf of the same caller. */
export function innerContext(from: RequestContext, head: RequestHead, body?: Buffer): RequestContext {
  const { incoming, helpers, clientAddress, hops, user, trace } = from;
  return Object.assign(new RequestContext(new InnerCaller(incoming.socket, head, body), helpers), {
    clientAddress,
    hops,
    user,
    trace,
  });
}

export function sideCallOn(parts: ForwardingParts): SideCall {
  return async (from, target, request) => {
    const { signal, body } = request;
    const context = innerContext(from, request, body);
    const hangUp = context.caller.hangUp.bind(context.caller);
    signal.throwIfAborted();
    signal.addEventListener('abort', hangUp);
    try {
      await forward(context, target, POLICY, parts);
      const bytes = await context.readResponseBody(MAX_BODY_BYTES);
      const { status = 502, headers = {} } = context.response ?? {};
      return { status, headers, bytes };
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      signal.removeEventListener('abort', hangUp);
      context.caller.send({ status: 200, headers: {} }, {});
    }
  };
}

/** `lb://service/path` or an http(s) URL, as where to go and what to ask for. Undefined for anything else. */
export function addressOf(written: string): { target: RemoteTarget; path: string; query: string } | undefined {
  const url = /^(lb|https?):\/\/[^/@]+(\/|$)/i.test(written) && URL.canParse(written) ? new URL(written) : undefined;
  if (!url) return undefined;
  const target: RemoteTarget =
    url.protocol === 'lb:'
      ? { kind: 'service', service: url.hostname.toLowerCase() }
      : { kind: 'url', origin: url.origin };
  return { target, path: url.pathname || '/', query: url.search };
}

/** A module's `fetch`. Its host is always a service's name, so that no caller's text can lead it elsewhere. */
export async function fetchAside(
  call: SideCall,
  context: RequestContext,
  url: string | URL,
  { signal, ...init }: RequestInit,
  inherited: readonly string[],
): Promise<Response> {
  const address = addressOf(String(url).replace(/^http:(?=\/\/[^/:]+(\/|$))/i, 'lb:'));
  if (address?.target.kind !== 'service')
    throw new TypeError(`context.fetch takes a service's name, as in lb://orders/42, and not ${quote(String(url))}.`);
  const given = new Request('http://service', init);
  const body = Buffer.from(await given.arrayBuffer());
  if (body.length > MAX_BODY_BYTES) throw new RangeError(`context.fetch sends at most ${MAX_BODY_BYTES} bytes.`);
  const taken = Object.entries(context.request.headers).filter(([name]) => inherited.includes(name));
  const version = askedVersion(context.request.headers);
  const marker = context.request.headers[UNTRUSTED_VERSION_HEADER];
  if (version !== undefined) taken.push([VERSION_HEADER, version]);
  if (given.headers.get(VERSION_HEADER) === marker) taken.push([UNTRUSTED_VERSION_HEADER, marker]);
  const { status, headers, bytes } = await call(context, address.target, {
    ...address,
    method: given.method,
    headers: endToEnd(Object.fromEntries([...taken, ...given.headers]), (name) => name === 'content-length'),
    body,
    signal: signal ? AbortSignal.any([signal, context.signal]) : context.signal,
  });
  return fetchResponseOf(given.method, { status, headers }, bytes);
}
