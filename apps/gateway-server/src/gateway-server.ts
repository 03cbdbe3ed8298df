import { Breakers, breakerSettingsFrom } from '@rollcall/breaker';
import { connectionOptionsFrom, DiscoveryClient } from '@rollcall/client';
import { type Logger, withDeadline } from '@rollcall/core';
import { createGateway } from '@rollcall/gateway';
import { Actuator, HttpListener, logListening, serverOptionsFrom } from '@rollcall/service';
import type { Settings } from '@rollcall/settings';
import { gatewaySettingsFrom, REVIEW_RULES } from './settings';

export const defaults = { 'server.port': 8080 };
export const stopTimeoutMs = 25_000;

/** Resolves, once the gateway is listening, to the function that stops it. */
export async function start(settings: Settings, logger: Logger): Promise<() => Promise<void>> {
  const { host = '127.0.0.1', port = defaults['server.port'], tls } = serverOptionsFrom(settings);
  const { adminHost = '127.0.0.1', adminPort = 8081, timeoutMs } = gatewaySettingsFrom(settings);
  const discovery = new DiscoveryClient({ ...connectionOptionsFrom(settings), logger });
  const breakers = new Breakers({ ...breakerSettingsFrom(settings), logger });
  for (const warning of settings.review(REVIEW_RULES)) logger.warn({}, warning);

  const actuator = new Actuator({ name: 'gateway', breakers, logger });
  const gateway = createGateway({ discovery, timeoutMs, breakers, logger });
  const front = new HttpListener(gateway.handle, tls);
  const admin = new HttpListener(actuator.handle);

  const stop = async (): Promise<void> => {
    actuator.isReady = false;
    await withDeadline(stopTimeoutMs, async (deadline) => {
      await front.close(deadline);
      actuator.close();
      await Promise.all([admin.close(deadline), gateway.stop(), discovery.stop()]);
    });
  };

  try {
    const adminAddress = await admin.listen({ host: adminHost, port: adminPort, portOption: '--admin-port' });
    // Routes come first, or the first callers would get a 404.
    await discovery.start();
    const address = await front.listen({ host, port });
    actuator.isReady = true;
    logListening(logger, 'admin', adminAddress);
    logListening(logger, 'gateway', address);
    return stop;
  } catch (error) {
    await stop();
    throw error;
  }
}
