import type { RequestListener } from 'node:http';
import { settingsOf } from '@rollcall/settings/testing/settings';
import { defer } from '@rollcall/testing/cleanup';
import { fixedDiscovery, instanceAt, recordingLogger } from '@rollcall/testing/fixtures';
import { OVER_HTTP2 } from '@rollcall/testing/http2';
import { callOverHttp2, echo, serve } from '@rollcall/testing/sockets';
import {
  createGateway,
  GatewayIncomingMessage,
  type GatewayOptions,
  gatewayRulesFrom,
  type Http2Options,
} from '../src';
import { innerPartsOf } from '../src/hosting';

/** True in the jest project that runs the gateway's tests with node:http as their only reader. */
const OVER_NODE_HTTP = 'overNodeHttp' in globalThis;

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
  innerPartsOf(gateway).attach(front.server, { http2, readsPlainRequests: !OVER_NODE_HTTP });
  if (http2) callOverHttp2(front.url);
  return { url: front.url, front, gateway, discovery, upstream, logger };
}

/** The same from a settings file, in which UPSTREAM stands for that instance's URL. */
export function gatewayFrom(yaml: string, listener = echo, options: GatewayOptions = {}) {
  return gatewayTo(listener, (upstreamUrl) => ({
    ...gatewayRulesFrom(settingsOf(yaml.replaceAll('UPSTREAM', upstreamUrl))),
    ...options,
  }));
}
