import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import type { Discovery } from '@rollcall/core';
import { collectBody, untraced } from '@rollcall/core/internal';
import type { Server } from './server';

const MAX_BODY_BYTES = 64 * 1024;

/** Tells whether a server is alive. One that throws, or does not answer in time, is not. */
export interface IPing {
  isAlive(server: Server, signal: AbortSignal): boolean | Promise<boolean>;
}

export function alwaysAlive(): IPing {
  return { isAlive: () => true };
}

/** Alive while the registry has it as `UP`. It makes no request. */
export function discoveryPing(discovery: Discovery, service: string): IPing {
  return { isAlive: ({ id }) => discovery.instances(service).some((instance) => instance.id === id) };
}

/** Alive on a 200 to a GET, with exactly `expectedBody` if that is given. */
export function urlPing({ path = '/', expectedBody }: { path?: string; expectedBody?: string } = {}): IPing {
  return {
    async isAlive({ origin, secure }, signal) {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        const get = secure ? httpsGet : httpGet;
        untraced(() => get(origin, { path, signal, agent: false }, resolve)).on('error', reject);
      });
      try {
        if (response.statusCode !== 200 || expectedBody === undefined) return response.statusCode === 200;
        return (await collectBody(response, MAX_BODY_BYTES))?.toString() === expectedBody;
      } finally {
        response.destroy();
      }
    },
  };
}
