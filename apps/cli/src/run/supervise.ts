import { DiscoveryClient, type DiscoveryClientOptions, type InstanceOptions } from '@rollcall/client';
import { type Logger, RollcallError } from '@rollcall/core';
import { pause, withDeadline, within } from '@rollcall/core/time';
import { Child } from './child';
import { probe } from './probe';

const SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGQUIT'] as const;
const LEAVE_MS = 3_000;
const CHECK_MS = 1_000;
/** Under npm, one Ctrl-C arrives twice. */
const ECHO_MS = 500;

export interface Supervision {
  command: readonly string[];
  client: DiscoveryClientOptions;
  instance: InstanceOptions;
  /** Where the program listens, which may differ from what is advertised. */
  port: number;
  healthPath: string | undefined;
  drainMs: number;
  stopTimeoutMs: number;
  logger: Logger;
}

/** Runs a program as a registered service, and resolves to its exit code. */
export async function supervise(options: Supervision): Promise<number> {
  const { command, instance, port, healthPath, drainMs, stopTimeoutMs, logger } = options;
  const hosts = [...new Set(['127.0.0.1', instance.ipAddr ?? instance.host ?? '127.0.0.1'])];
  let hasBeenUp = false;
  const healthCheck = async (signal: AbortSignal): Promise<'UP' | 'STARTING' | Error> => {
    try {
      await hosts.reduce(
        (earlier, host) => earlier.catch(() => probe(host, port, healthPath, signal)),
        Promise.reject<unknown>(new Error()),
      );
      hasBeenUp = true;
    } catch (error) {
      // The log gets the error, and the registry the name of what failed.
      if (hasBeenUp)
        return Object.assign(error as Error, { components: { [healthPath ?? 'port']: { status: 'DOWN' } } });
    }
    return hasBeenUp ? 'UP' : 'STARTING';
  };
  const client = new DiscoveryClient({
    ...options.client,
    fetch: false,
    failFast: false,
    logger,
    instance: { ...instance, healthCheck, healthCheckIntervalMs: CHECK_MS },
  });
  await requireFree(port);

  const stopRequest = listenForSignals();
  const child = new Child(command, port, logger);
  if (child.hasStarted) void client.start();
  const signal = await Promise.race([stopRequest.first, child.exited.then(() => undefined)]);
  await withDeadline(LEAVE_MS, (deadline) => client.stop(deadline));

  if (signal) {
    logger.info({}, `Left the registry; sending ${signal} in ${drainMs / 1000} s`);
    await within(drainMs, Promise.race([child.exited, stopRequest.second]));
  }
  // Also after it has ended by itself, for the processes that it leaves behind.
  child.signal(signal ?? 'SIGTERM');
  await withDeadline(stopTimeoutMs, async (deadline) => {
    await within(stopTimeoutMs, child.exited);
    // A wrapper may end before the server that it started has finished its requests.
    while (signal && child.lingers && (await pause(50, deadline)));
  });
  if (signal) child.signal('SIGKILL');
  return child.exited;
}

/** Another program's answers would pass for this one's health. */
async function requireFree(port: number): Promise<void> {
  const isTaken = await withDeadline(CHECK_MS, (deadline) => probe('127.0.0.1', port, undefined, deadline)).then(
    () => true,
    () => false,
  );
  if (isTaken)
    throw new RollcallError('CANNOT_LISTEN', `Port ${port} is already in use; stop the program that has it.`);
}

function listenForSignals(): { first: Promise<NodeJS.Signals>; second: Promise<NodeJS.Signals> } {
  const next = (): Promise<NodeJS.Signals> =>
    new Promise((resolve) => {
      for (const name of SIGNALS) process.on(name, resolve);
    });
  const first = next();
  return { first, second: first.then(() => pause(ECHO_MS, undefined, { keepAlive: false })).then(next) };
}
