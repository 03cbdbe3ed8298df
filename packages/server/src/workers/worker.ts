import type { Socket } from 'node:net';
import { Breakers } from '@rollcall/breaker';
import { messageOf } from '@rollcall/core/errors';
import { silentLogger } from '@rollcall/core/logging';
import { withDeadline, within } from '@rollcall/core/time';
import { createLogger } from '@rollcall/service';
import { Actuator } from '@rollcall/service/actuator';
import { stopOnSignals } from '@rollcall/service/signals';
import { fromCopy } from '@rollcall/settings/raw';
import { surviveHangUp } from '../hang-up';
import { borrowStore } from './borrowed-store';
import type { FrontParts, LocalFront } from './front';
import type { Answers, Notice, Question, Reply, WorkerStart } from './messages';

/** The longest that a write's reply waits for a worker that is slow to hear of it. */
const SHARE_MS = 250;

interface WorkerProgram<Report> {
  name: string;
  stopTimeoutMs: number;
  startFront: (parts: FrontParts) => Promise<LocalFront<Report>>;
}

/** Makes this process a worker. It reads no settings file and opens no port: the first process sends it both. */
export function runWorker<Report>(program: WorkerProgram<Report>): void {
  let answers: Partial<Answers> = {
    async start(given) {
      answers = await serve(program, given);
    },
    pulse: () => true,
  };
  // The answer to `take` leaves before a byte is read, so a connection without one is still whole.
  process.on('message', ({ id, topic, argument }: Question, socket) => {
    const answer = answers[topic] as (argument: unknown, socket?: Socket) => unknown;
    Promise.resolve()
      .then(() => answer(argument, socket as Socket | undefined))
      .then((value) => {
        send({ id, value });
      })
      .catch((error: unknown) => {
        send({ id, failure: messageOf(error) });
      });
  });
  process.on('disconnect', () => process.kill(process.pid, 'SIGTERM'));
  surviveHangUp();
}

async function serve<Report>(
  { name, stopTimeoutMs, startFront }: WorkerProgram<Report>,
  { first, latest, certificates, logLevel, speaks }: WorkerStart,
): Promise<Partial<Answers>> {
  const logger = createLogger(name, logLevel);
  const breakers = new Breakers({ logger });
  const { metrics } = new Actuator({ name, breakers });
  const settings = fromCopy(first);
  const { store, stored } = borrowStore(send);
  const front = await startFront({
    sharedStore: store,
    settings,
    edited: latest && fromCopy(latest),
    certificates,
    breakers,
    metrics,
    logger,
    settingsLogger: speaks ? logger : silentLogger,
  }).catch((error: unknown) => {
    throw settings.explained(error);
  });
  const sharing = new Map<number, () => void>();
  let lastNumber = 0;
  front.writes.share = (places) => {
    const number = ++lastNumber;
    send({ number, places });
    const known = new Promise<void>((resolve) => sharing.set(number, resolve));
    return within(SHARE_MS, known).finally(() => sharing.delete(number));
  };
  let isStopping = false;
  const stop = (): Promise<void> => {
    isStopping = true;
    return withDeadline(stopTimeoutMs, (deadline) => front.stop(deadline));
  };
  stopOnSignals(stop, stopTimeoutMs, { ...silentLogger, error: logger.error.bind(logger) });
  return {
    pulse: () => !isStopping,
    take(_nothing, socket) {
      if (isStopping) socket?.destroy();
      else if (socket) front.listener.take(socket);
      return !isStopping && socket !== undefined;
    },
    apply(edit) {
      const edited = fromCopy(edit.settings);
      return front.apply(edited, edit.speaks ? logger : silentLogger).catch((error: unknown) => {
        throw edited.explained(error);
      });
    },
    renew: front.renew,
    outdate(places) {
      front.writes.add(places);
    },
    shared: (number) => sharing.get(number)?.(),
    stored,
    report: (part) => front.report(part as keyof Report & string),
    metrics: () => metrics.getMetricsAsJSON(),
    circuits: () => breakers.snapshot(),
  };
}

function send(message: Reply | Notice): void {
  process.send?.(message, undefined, undefined, () => undefined);
}
