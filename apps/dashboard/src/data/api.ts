const TIMEOUT_MS = 4_000;
const RECONNECT_MS = 1_000;

/** Beside the page, under any context path, and without credentials that its address may hold. */
export function urlOf(path: string): string {
  return new URL(path, location.origin + location.pathname).href;
}

/** The registry answered 401. */
export class RefusedError extends Error {}

/** A GET, or with a body a POST. It rejects if no answer comes. */
export function send(path: string, body?: object): Promise<Response> {
  // The second header asks for a 401 that reaches the page, in place of the browser's prompt.
  const headers = { accept: 'application/json', 'x-requested-with': 'XMLHttpRequest' };
  const post = body && {
    method: 'POST',
    headers: { ...headers, 'content-type': 'application/json' },
    body: JSON.stringify(body),
  };
  return fetch(urlOf(path), { headers, signal: AbortSignal.timeout(TIMEOUT_MS), ...post });
}

/** A sentence for the user on a reply that is not a success. */
export async function complaintIn(reply: Response): Promise<string> {
  if (reply.status === 401) return 'The registry no longer accepts your credentials.';
  const isSentence = reply.headers.get('content-type')?.startsWith('text/plain');
  return isSentence ? reply.text() : `The answer was ${reply.status}.`;
}

export async function getJson<Body>(path: string): Promise<Body> {
  const reply = await send(path);
  if (!reply.ok) throw new (reply.status === 401 ? RefusedError : Error)(await complaintIn(reply));
  return (await reply.json()) as Body;
}

export interface StreamHandlers {
  events: Record<string, (data: never) => void>;
  onConnected?: (isConnected: boolean) => void;
}

/** Follows an event stream until the signal fires. A browser gives up after an HTTP error, so this reconnects itself. */
export function followStream(path: string, { events, onConnected }: StreamHandlers, signal: AbortSignal): void {
  if (signal.aborted) return;
  const source = new EventSource(urlOf(path));
  const close = source.close.bind(source);
  signal.addEventListener('abort', close);
  for (const [name, handle] of Object.entries(events)) {
    source.addEventListener(name, ({ data }: MessageEvent<string>) => {
      handle(JSON.parse(data) as never);
    });
  }
  source.onopen = () => onConnected?.(true);
  source.onerror = () => {
    close();
    signal.removeEventListener('abort', close);
    onConnected?.(false);
    setTimeout(followStream, RECONNECT_MS, path, { events, onConnected }, signal);
  };
}

/** Runs work now and again after each pause, until the signal fires. */
export function repeat(work: () => Promise<void>, pauseMs: number, signal: AbortSignal): void {
  if (!signal.aborted) void work().finally(() => setTimeout(repeat, pauseMs, work, pauseMs, signal));
}
