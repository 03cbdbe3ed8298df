import type { RequestListener } from 'node:http';
import { text } from 'node:stream/consumers';
import {
  createGateway,
  GatewayIncomingMessage,
  type GatewayOptions,
  gatewayRulesFrom,
  type Http2Options,
} from '@rollcall/gateway';
import { loadSettings } from '@rollcall/settings';
import { defer } from './cleanup';
import { folderWith } from './files';
import { fixedDiscovery, instanceAt, recordingLogger } from './fixtures';
import { OVER_HTTP2 } from './http2';
import { callOverHttp2, serve } from './sockets';

/** Answers with what it was sent. */
export const echo: RequestListener = async (incoming, response) => {
  const { method, url, headers, socket } = incoming;
  const body = JSON.stringify({
    method,
    url,
    headers,
    port: socket.localPort,
    body: await text(incoming).catch(String),
  });
  response.writeHead(200, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) }).end(body);
};

/** A gateway in this process, in front of one instance of `orders`. */
export async function gatewayTo(
  listener: RequestListener,
  options: GatewayOptions | ((upstreamUrl: string) => GatewayOptions) = {},
  http2: boolean | Http2Options = OVER_HTTP2,
) {
  const upstream = await serve(listener);
  const discovery = fixedDiscovery(instanceAt('orders', upstream.port));
  const logger = recordingLogger();
  const gateway = createGateway({
    discovery,
    logger,
    ...(typeof options === 'function' ? options(upstream.url) : options),
  });
  defer(() => gateway.stop());
  const front = await serve(gateway.handle, { IncomingMessage: GatewayIncomingMessage });
  gateway.attach(front.server, { http2 });
  if (http2) callOverHttp2(front.url);
  return { url: front.url, front, gateway, discovery, upstream, logger };
}

export function settingsOf(yaml: string, env = {}) {
  return loadSettings({ cwd: folderWith({ 'application.yml': yaml }), args: [], env });
}

/** The same from a settings file, in which UPSTREAM stands for that instance's URL. */
export function gatewayFrom(yaml: string, listener = echo, options: GatewayOptions = {}) {
  return gatewayTo(listener, (upstreamUrl) => ({
    ...gatewayRulesFrom(settingsOf(yaml.replaceAll('UPSTREAM', upstreamUrl))),
    ...options,
  }));
}
