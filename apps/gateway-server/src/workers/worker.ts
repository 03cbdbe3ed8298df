// The program of a worker. It reads no settings file and opens no port: the first process sends it both.
import type { Socket } from 'node:net';
import { Breakers } from '@rollcall/breaker';
import { messageOf } from '@rollcall/core/errors';
import { silentLogger } from '@rollcall/core/logging';
import { withDeadline, within } from '@rollcall/core/time';
import { surviveHangUp } from '@rollcall/server';
import { createLogger } from '@rollcall/service';
import { Actuator } from '@rollcall/service/actuator';
import { stopOnSignals } from '@rollcall/service/signals';
import { fromCopy } from '@rollcall/settings/raw';
import { startFront, STOP_TIMEOUT_MS } from '../front';
import type { Answers, Briefing, Question, Reply, WriteNotice } from './messages';

/** The longest that a write's reply waits for a worker that is slow to hear of it. */
const SHARE_MS = 250;

let answers: Partial<Answers> = { start, pulse: () => true };

async function start({ first, latest, certificates, logLevel, speaks }: Briefing): Promise<void> {
  const logger = createLogger('gateway', logLevel);
  const breakers = new Breakers({ logger });
  const { metrics } = new Actuator({ name: 'gateway', breakers });
  const settings = fromCopy(first);
  const front = await startFront({
    settings,
    edited: latest && fromCopy(latest),
    certificates,
    breakers,
    metrics,
    logger,
    settingsLogger: speaks ? logger : silentLogger,
  });
  const sharing = new Map<number, () => void>();
  let lastTicket = 0;
  front.writes.share = (places) => {
    const ticket = ++lastTicket;
    send({ ticket, places });
    const known = new Promise<void>((resolve) => sharing.set(ticket, resolve));
    return within(SHARE_MS, known).finally(() => sharing.delete(ticket));
  };
  let isStopping = false;
  const stop = (): Promise<void> => {
    isStopping = true;
    return withDeadline(STOP_TIMEOUT_MS, (deadline) => front.stop(deadline));
  };
  stopOnSignals(stop, STOP_TIMEOUT_MS, { ...silentLogger, error: logger.error.bind(logger) });
  answers = {
    pulse: () => !isStopping,
    take(_nothing, socket) {
      if (isStopping) socket?.destroy();
      else if (socket) front.listener.take(socket);
      return !isStopping && socket !== undefined;
    },
    apply: (edit) => front.apply(fromCopy(edit.settings), edit.speaks ? logger : silentLogger),
    renew: front.renew,
    outdate(places) {
      front.writes.add(places);
    },
    shared: (ticket) => sharing.get(ticket)?.(),
    report: front.report,
    metrics: () => metrics.getMetricsAsJSON(),
    circuits: () => breakers.snapshot(),
  };
}

function send(message: Reply | WriteNotice): void {
  process.send?.(message, undefined, undefined, () => undefined);
}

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
