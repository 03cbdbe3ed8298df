import { type BodyProgress, ReplayableBody } from '@rollcall/wire/messages';
import { isStream } from '../request-body';

/** `fetch` reads from a stream before it has a connection, so its start is kept for another try. */
const MAX_KEPT_BYTES = 1024 * 1024;

/** The arguments of a `fetch`, in a form that can be sent more than once. */
export interface FetchRequest {
  readonly url: URL;
  readonly method: string;
  readonly headers: Headers;
  readonly body: RequestInit['body'] | ReplayableBody;
  readonly signal: AbortSignal | undefined;
  readonly redirect: RequestInit['redirect'];
  /** The caller's other options, such as `dispatcher`. */
  readonly rest: RequestInit;
}

export async function readRequest(
  url: URL,
  input: string | URL | Request,
  init: RequestInit = {},
): Promise<FetchRequest> {
  const source = typeof input === 'object' && 'url' in input ? input : undefined;
  const { method = source?.method ?? 'GET', redirect = source?.redirect ?? 'follow', signal = source?.signal } = init;
  const body = init.body ?? (source?.body ? await bodyOf(source) : undefined);
  url.hash = '';
  // This refuses what `fetch` would, before any instance can be blamed for it.
  const checked = new Request(url, {
    method,
    headers: init.headers ?? source?.headers,
    body: body === undefined ? body : new Uint8Array(),
  });
  return {
    url,
    method: checked.method,
    headers: checked.headers,
    body: isStream(body) ? new ReplayableBody(body, MAX_KEPT_BYTES).keep() : body,
    signal: signal ?? undefined,
    redirect,
    rest: { cache: source?.cache, integrity: source?.integrity, ...init } as RequestInit,
  };
}

/** A `Request` shows every body as a stream. The standard refuses to make a `no-cors` one only of a true stream. */
async function bodyOf(request: Request): Promise<RequestInit['body']> {
  if (request.bodyUsed) throw new TypeError('The body of this Request has already been read.');
  let whole: Request;
  try {
    whole = new Request(request, { method: 'POST', mode: 'no-cors' });
  } catch {
    return request.body;
  }
  return whole.arrayBuffer();
}

/** For one try. */
export function initOf({ rest, method, headers, body, signal }: FetchRequest, progress?: BodyProgress): RequestInit {
  const sent = body instanceof ReplayableBody ? body.chunks(progress) : body;
  return { ...rest, method, headers, body: sent, signal, redirect: 'manual', duplex: 'half' };
}
