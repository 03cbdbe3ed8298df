const TIMEOUT_MS = 4_000;
const RECONNECT_MS = 1_000;

/** Beside the page, under any context path, and without credentials that its address may hold. */
export function urlOf(path: string): string {
  return new URL(path, location.origin + location.pathname).href;
}

/** The registry answered 401. */
export class RefusedError extends Error {}

/** Rejects with a sentence for the user. */
export async function request(path: string, method = 'GET'): Promise<Response> {
  // The second header asks for a 401 that reaches the page, in place of the browser's prompt.
  const headers = { accept: 'application/json', 'x-requested-with': 'XMLHttpRequest' };
  const options = { method, headers, signal: AbortSignal.timeout(TIMEOUT_MS) };
  const reply = await fetch(urlOf(path), options).catch(() => undefined);
  if (!reply) throw new Error('The registry did not answer.');
  if (reply.ok) return reply;
  if (reply.status === 401) throw new RefusedError('The registry no longer accepts your credentials.');
  if (reply.status === 404) throw new Error('It is no longer registered.');
  const isSentence = reply.headers.get('content-type')?.startsWith('text/plain');
  throw new Error(isSentence ? await reply.text() : `The registry answered ${reply.status}.`);
}

export async function getJson<Body>(path: string): Promise<Body> {
  return (await (await request(path)).json()) as Body;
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
