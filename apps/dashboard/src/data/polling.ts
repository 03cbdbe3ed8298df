import { useEffect, useState } from 'preact/hooks';
import { getJson, repeat } from './api';

/** Starts the work anew, and ends the earlier through its signal, when the tab is hidden or shown or `inputs` change. */
export function useWork(start: (signal: AbortSignal) => void, inputs: unknown[]): void {
  useEffect(() => {
    let running: AbortController | undefined;
    const restart = (): void => {
      running?.abort();
      running = new AbortController();
      start(running.signal);
    };
    restart();
    document.addEventListener('visibilitychange', restart);
    return () => {
      running?.abort();
      document.removeEventListener('visibilitychange', restart);
    };
  }, inputs);
}

export interface Polled<Body> {
  /** The last good reply. */
  body?: Body;
  hasFailed: boolean;
}

/** Reads a path again and again, while the tab is visible. */
export function usePolled<Body>(path: string, pauseMs: number): Polled<Body> {
  const [polled, setPolled] = useState<Polled<Body>>({ hasFailed: false });
  useWork(
    (signal) => {
      const read = async (): Promise<void> => {
        const body = await getJson<Body>(path).catch(() => undefined);
        if (!signal.aborted) setPolled((last) => ({ body: body ?? last.body, hasFailed: !body }));
      };
      if (!document.hidden) repeat(read, pauseMs, signal);
    },
    [path],
  );
  return polled;
}
