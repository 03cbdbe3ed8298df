import type { Admission, Command } from '@rollcall/breaker/gate';
import { endingOf } from '@rollcall/call';
import { codeOf } from '@rollcall/core/errors';
import type { RequestContext } from '../request/context';
import type { Circuit } from '../request/route';
import { StatusFailure } from './forwarding';

/** Counts `work` against a circuit that stands around the call's own. The call keeps the deadline for both. */
export async function underOuterCircuit(
  context: RequestContext,
  { failureStatuses }: Circuit,
  command: Command | undefined,
  work: () => Promise<void>,
): Promise<void> {
  const admission = command && (await enter(command));
  const nowMs = (): number => command?.clock.monotonicMs() ?? 0;
  try {
    if (admission?.state === 'refused') throw admission.error;
    await work();
    const { response } = context;
    if (response && failureStatuses.includes(response.status)) {
      context.response = undefined;
      throw new StatusFailure(response);
    }
    admission?.leave('success', undefined, nowMs());
  } catch (error) {
    const isOurs = codeOf(error) === 'TOO_MANY_CALLS' || command?.isCallerError(error);
    const ending = context.caller.hasLeft ? 'cancelled' : isOurs ? 'excused' : endingOf(error);
    admission?.leave(ending, error, nowMs());
    throw error;
  }
}

function enter(command: Command): Promise<Admission> {
  return new Promise((resolve) => {
    const admitted = (): void => {
      resolve(admission);
    };
    const admission = command.enter({ admitted }, command.timeoutMs, command.clock.monotonicMs());
    if (admission.state !== 'queued') admitted();
  });
}
