import { pause } from '@rollcall/core/time';

export const DEMO_PATHS = ['provider/payments/42', 'consumer/orders/42'];
/** Ten calls a second on each path. */
const PAUSE_MS = 100;
/** With the timeout, this bounds the calls that wait while everything hangs. */
const TIMEOUT_MS = 10_000;

/** Calls through the gateway at a steady pace, whatever the answers, until the signal fires. */
export async function sendTraffic(gateway: string, signal: AbortSignal): Promise<void> {
  while (await pause(PAUSE_MS, signal)) {
    for (const path of DEMO_PATHS) {
      fetch(`${gateway}/${path}`, { signal: AbortSignal.timeout(TIMEOUT_MS) })
        .then((reply) => reply.arrayBuffer())
        .catch(() => undefined);
    }
  }
}
