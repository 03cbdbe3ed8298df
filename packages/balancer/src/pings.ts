import { RIBBON, type Server } from '@rollcall/call';
import type { Discovery } from '@rollcall/core';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { Sender } from '@rollcall/wire/control';
import { collectBody } from '@rollcall/wire/messages';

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

export const URL_PING_OPTIONS = {
  /** What `PingUrl` asks for. */
  path: option.text({ default: '/', key: `${RIBBON}.rollcall.ping-path` }),
  /** The exact body of a server that is alive. Default: any. */
  expectedBody: option.text(),
};

export interface UrlPingOptions extends OptionsOf<typeof URL_PING_OPTIONS> {}

/** Alive on a 200 to a GET. Each ping takes a new connection, as a call may have to. */
export function urlPing(options: UrlPingOptions = {}): IPing {
  const { path, expectedBody } = resolveOptions('urlPing', URL_PING_OPTIONS, options);
  const sender = new Sender({ keepsConnections: false });
  return {
    async isAlive({ origin }, signal) {
      const reply = await sender.open({ url: origin + path.replace(/^\/?/, '/'), signal });
      try {
        if (reply.statusCode !== 200 || expectedBody === undefined) return reply.statusCode === 200;
        return (await collectBody(reply, MAX_BODY_BYTES))?.toString() === expectedBody;
      } finally {
        reply.destroy();
      }
    },
  };
}
