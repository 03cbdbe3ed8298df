import type { LiveSettings } from '@rollcall/config';
import type { Logger } from '@rollcall/core';
import { silentLogger } from '@rollcall/core/logging';
import { createLogger } from '@rollcall/service';
import { serverOptionsFrom } from '@rollcall/service/settings';
import { stopOnSignals } from '@rollcall/service/signals';
import type { Settings } from '@rollcall/settings';
import { followChanges } from './follow-changes';
import type { ServerApp, ServerProgram } from './program';
import { accept, type ServerReview } from './review/review';
import { Shell } from './shell';
import { StandIn } from './stand-in';

/** Builds a server as a start would, and opens nothing. */
export async function checkServer<Review extends ServerReview>(
  program: ServerProgram<Review>,
  settings: Settings,
): Promise<Review> {
  return program.create(new Shell(settings, program.portsOf(settings)[0])).check();
}

/** Starts a server, and stops it at a signal. */
export async function runServer(name: string, program: ServerProgram, first: LiveSettings): Promise<void> {
  const loggerFor = ({ settings }: LiveSettings): Logger => createLogger(name, serverOptionsFrom(settings).logLevel);
  const logger = loggerFor(first);
  const standIn = new StandIn();
  const stopping = new AbortController();

  const settingsToStartOn = async (): Promise<LiveSettings | undefined> => {
    if (first.isComplete) return first;
    const review = await checkServer(program, first.settings);
    if (!review.needsAllSettings) return first;
    const withoutDoors = review.findings.filter(({ code }) => code !== 'OPEN_DOOR');
    accept(withoutDoors, silentLogger);
    logger.warn({}, 'Every request gets 503 until the config server answers, as it may hold a guard or the routes');
    await standIn.listen(program.portsOf(first.settings), logger);
    return first.whenComplete(stopping.signal);
  };
  const start = async (): Promise<ServerApp | undefined> => {
    const live = await settingsToStartOn();
    if (!live) return undefined;
    return startOn(live).catch((error: unknown) => {
      throw live.settings.explained(error);
    });
  };
  const startOn = async (live: LiveSettings): Promise<ServerApp> => {
    const [port] = program.portsOf(live.settings);
    const serverLogger = live === first ? logger : loggerFor(live);
    const shell = new Shell(live.settings, port, serverLogger, standIn.handOver, stopping.signal);
    const server = program.create(shell);
    await server.start().catch(async (error: unknown) => {
      stopping.abort();
      await server.stop();
      throw error;
    });
    followChanges(live, server, shell);
    const { files, profiles, missingImports } = live.settings;
    if (files.length > 0) logger.info({ files, profiles }, 'Settings were read');
    for (const location of missingImports) logger.info({ location }, 'An optional import is missing');
    return server;
  };

  const starting = start().finally(() => {
    standIn.close();
  });
  const stop = async (): Promise<void> => {
    stopping.abort();
    const server = await starting;
    await server?.stop();
  };
  stopOnSignals(stop, program.stopTimeoutMs, logger);
  await starting;
}
