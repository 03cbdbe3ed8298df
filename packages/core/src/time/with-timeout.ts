import { withDeadline } from './waiting';

/** As `withDeadline`, but work that the deadline ends rejects with this message, in place of its own abort error. */
export function withTimeout<Value>(
  { ms, message, parent }: { ms: number; message: string; parent: AbortSignal | undefined },
  work: (deadline: AbortSignal) => Promise<Value>,
): Promise<Value> {
  const explained = (deadline: AbortSignal): Promise<Value> =>
    work(deadline).catch((error: unknown) => {
      throw deadline.aborted ? deadline.reason : error;
    });
  return withDeadline(ms, explained, { parent, reason: () => new Error(message) });
}
