// What the programs share. It is as fixed as they are, so it takes nothing from today's test tools.
import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createInstance, type Discovery } from '@rollcall/core';

export async function listen(given: Server | RequestListener): Promise<string> {
  const server = typeof given === 'function' ? createServer(given) : given;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** A discovery of the user's own, with one service. */
export function discoveryOf(app: string, urls: string[]): Discovery {
  const instances = urls.map((url) =>
    createInstance({ app, id: url, hostName: '127.0.0.1', port: { number: Number(new URL(url).port), enabled: true } }),
  );
  return {
    instances: (service) => (service.toLowerCase() === app ? instances : []),
    services: () => [app],
    subscribe: () => () => undefined,
  };
}

export function deferred<Value = void>() {
  let resolve!: (value: Value) => void;
  const promise = new Promise<Value>((settle) => (resolve = settle));
  return { promise, resolve };
}

export function manualClock() {
  let nowMs = 0;
  return { monotonicMs: () => nowMs, wallMs: () => nowMs, advance: (ms: number) => void (nowMs += ms) };
}
