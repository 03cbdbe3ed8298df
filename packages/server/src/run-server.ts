import type { LiveSettings } from '@rollcall/config';
import type { Logger } from '@rollcall/core';
import { silentLogger } from '@rollcall/core/logging';
import { createLogger } from '@rollcall/service';
import { serverOptionsFrom } from '@rollcall/service/settings';
import { stopOnSignals } from '@rollcall/service/signals';
import type { Settings } from '@rollcall/settings';
import { accept, type ServerReview } from './review';
import { type HandOver, type Port, StandIn } from './stand-in';

type Stop = () => Promise<void>;

export interface ServerModule<Review extends ServerReview = ServerReview> {
  stopTimeoutMs: number;
  portsOf(settings: Settings): Port[];
  /** Builds the server as a start would, and opens nothing. */
  check(settings: Settings): Review | Promise<Review>;
  /** Resolves, once the server is ready, to the function that stops it. */
  start(live: LiveSettings, logger: Logger, handOver: HandOver): Promise<Stop>;
}

/** Starts a server, and stops it at a signal. */
export async function runServer(name: string, server: ServerModule, first: LiveSettings): Promise<void> {
  const loggerFor = ({ settings }: LiveSettings): Logger => createLogger(name, serverOptionsFrom(settings).logLevel);
  const logger = loggerFor(first);
  const standIn = new StandIn();
  const stopping = new AbortController();

  const settingsToStartOn = async (): Promise<LiveSettings | undefined> => {
    if (first.isComplete) return first;
    const review = await server.check(first.settings);
    if (!review.needsAllSettings) return first;
    accept({ ...review, openDoors: [] }, silentLogger);
    logger.warn({}, 'Every request gets 503 until the config server answers, as it may hold a guard or the routes');
    await standIn.listen(server.portsOf(first.settings), logger);
    return first.whenComplete(stopping.signal);
  };
  const start = async (): Promise<Stop | undefined> => {
    const live = await settingsToStartOn();
    if (!live) return undefined;
    const stop = await server.start(live, live === first ? logger : loggerFor(live), standIn.handOver);
    const { files, profiles, missingImports } = live.settings;
    if (files.length > 0) logger.info({ files, profiles }, 'Settings were read');
    for (const location of missingImports) logger.info({ location }, 'An optional import is missing');
    return stop;
  };

  const starting = start().finally(() => {
    standIn.close();
  });
  const stop = async (): Promise<void> => {
    stopping.abort();
    await (
      await starting
    )?.();
  };
  stopOnSignals(stop, server.stopTimeoutMs, logger);
  await starting;
}
