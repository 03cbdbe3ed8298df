// What a caller is told of a failed call. The errors' own messages name addresses, so only these sentences go out.
import { type Absence, NoInstance } from '@rollcall/balancer/directory';
import { neverConnected, Overloaded } from '@rollcall/call';
import { codeOf } from '@rollcall/core/errors';
import { type ReplyHeaders, StreamReset } from '@rollcall/wire/messages';
import { UnreadableReply } from '@rollcall/wire/outbound';
import type { ProblemCode } from './problem-codes';

export type Wording = readonly [code: ProblemCode, detail: string, headers?: ReplyHeaders];

/** A service that the registry no longer has, though this gateway has seen it there. */
export class ServiceGone extends NoInstance {}

export const NOT_YET_KNOWN: Wording = ['REGISTRY_NOT_READ', 'Not all services are known yet.', { 'retry-after': '5' }];

const ABSENCES: Record<Absence, Wording> = {
  unread: NOT_YET_KNOWN,
  unlisted: ['SERVICE_UNKNOWN', 'The service is not registered.'],
  down: ['SERVICE_DOWN', 'No instance of the service is up.'],
  unsuited: ['NO_MATCHING_INSTANCE', 'No instance that is up has the version or metadata that this request needs.'],
  unreadable: ['SERVER_LIST_UNREADABLE', "The list of the service's instances cannot be read."],
};

/** By the code of the call's error. */
const FAULTS = new Map<string | undefined, (error: unknown) => Wording>([
  ['NO_INSTANCE', absenceOf],
  ['CIRCUIT_OPEN', () => ['CIRCUIT_OPEN', 'The service is failing, and calls to it are paused.']],
  ['TOO_MANY_CALLS', excessOf],
  ['TIMEOUT', () => ['SERVICE_TIMEOUT', 'The service did not answer in time.']],
  ['INVALID_REPLY', () => ['REPLY_HEADERS_TOO_LARGE', "The service's headers are too large."]],
  ['CALL_FAILED', failureOf],
]);

/** Undefined for an error that is not a call's. */
export function upstreamWordingOf(error: unknown): Wording | undefined {
  return FAULTS.get(codeOf(error))?.(error);
}

function absenceOf(error: unknown): Wording {
  if (error instanceof ServiceGone) return ['SERVICE_GONE', 'Every instance of the service has left the registry.'];
  return ABSENCES[error instanceof NoInstance ? error.absence : 'down'];
}

function excessOf(error: unknown): Wording {
  const headers = { 'retry-after': '1' };
  return error instanceof Overloaded
    ? ['SERVICE_OVERLOADED', 'The service gets more calls than it can serve.', headers]
    : ['TOO_MANY_CALLS', 'The service has too many calls in progress.', headers];
}

function failureOf(error: unknown): Wording {
  if (error instanceof UnreadableReply)
    return ['REPLY_NOT_HTTP', `The service's reply is not valid HTTP: ${error.flaw}.`];
  if ((error as Error).cause instanceof StreamReset) return ['STREAM_RESET', "The service reset the request's stream."];
  return neverConnected(error)
    ? ['SERVICE_UNREACHABLE', 'The service could not be reached.']
    : ['SERVICE_BROKE_OFF', 'The service broke off before it had answered.'];
}
