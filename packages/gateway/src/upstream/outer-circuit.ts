import type { Command, Ticket } from '@rollcall/breaker/internal';
import { codeOf } from '@rollcall/core/internal';
import type { RequestContext } from '../context';
import type { Circuit } from '../routes/route';
import { StatusFailure } from './forwarding';

/** Counts `work` against a circuit that stands around the call's own. The call keeps the deadline for both. */
export async function underOuterCircuit(
  context: RequestContext,
  { failureStatuses }: Circuit,
  command: Command | undefined,
  work: () => Promise<void>,
): Promise<void> {
  const ticket = command && (await enter(command));
  const nowMs = (): number => command?.clock.monotonicMs() ?? 0;
  try {
    if (ticket?.state === 'refused') throw ticket.error;
    await work();
    const { response } = context;
    if (response && failureStatuses.includes(response.status)) {
      context.response = undefined;
      throw new StatusFailure(response);
    }
    ticket?.leave('success', undefined, nowMs());
  } catch (error) {
    const code = codeOf(error);
    const isOurs = code === 'TOO_MANY_CALLS' || command?.isCallerError(error);
    const verdict = context.caller.hasLeft
      ? 'cancelled'
      : isOurs
        ? 'excused'
        : code === 'TIMEOUT'
          ? 'timeout'
          : 'failure';
    ticket?.leave(verdict, error, nowMs());
    throw error;
  }
}

function enter(command: Command): Promise<Ticket> {
  return new Promise((resolve) => {
    const admitted = (): void => {
      resolve(ticket);
    };
    const ticket = command.enter({ admitted }, command.timeoutMs, command.clock.monotonicMs());
    if (ticket.state !== 'queued') admitted();
  });
}
