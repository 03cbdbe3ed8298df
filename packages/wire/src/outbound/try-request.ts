import { RollcallError } from '@rollcall/core';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { ReplyFlaw } from '../http1/reply-head';
import type { Caller } from '../inbound/caller';
import type { HttpReply, RequestHead } from '../messages/messages';
import type { ReplayableBody } from '../messages/replayable-body';
import type { Fault, TryListener } from '../messages/tries';
import type { Owner } from './connection-owners';
import { UnreadableReply } from './unreadable-reply';

/** What a transport needs for one try. */
export interface TryRequest {
  readonly origin: string;
  /** What the instance is listed under, which its certificate may name. */
  readonly service: string | undefined;
  readonly connectTimeoutMs: number;
  readonly request: RequestHead;
  readonly caller: Caller;
  readonly owner: Owner | undefined;
  /** An earlier try of the same request has failed. */
  readonly isRetry: boolean;
  readonly upload: ReplayableBody | undefined;
}

/** Tries with the same may share a connection. One over TLS was checked for one service, and serves no other. */
export function destinationOf({ origin, service }: TryRequest): string {
  return service !== undefined && origin.startsWith('https:') ? `${origin}#${service}` : origin;
}

export interface TryReply {
  readonly origin: string;
  readonly response: HttpReply;
  readonly openTunnel: (() => void) | undefined;
}

/** `fault` is what the connection shows. It is reported unless the error shows that the mistake was on our side. */
export function reportFailure(listener: TryListener<TryReply>, origin: string, cause: unknown, fault: Fault): void {
  const code = codeOf(cause) ?? '';
  // One caller's large cookie must not open the circuit for all.
  if (/HEADERS?_OVERFLOW/.test(code)) {
    listener.failed(
      new RollcallError('INVALID_REPLY', `The headers from ${origin} are too large.`, { cause }),
      'callers',
    );
    return;
  }
  // A WebSocket's handshake is read by node:http.
  const flaw = cause instanceof ReplyFlaw ? cause.message : /^Parse Error: (.*)$/.exec(messageOf(cause))?.[1];
  if (flaw !== undefined) {
    listener.failed(new UnreadableReply(origin, flaw, cause), fault === 'stale' ? 'broken' : fault);
    return;
  }
  // A header that a filter got wrong says nothing against the service.
  const isOurs = /INVALID_(ARG|CHAR|HTTP_TOKEN)|CONTENT_LENGTH_MISMATCH|HTTP2_HEADER_/.test(code);
  const message = `Forwarding to ${origin} failed: ${messageOf(cause)}`;
  const error = new RollcallError(isOurs ? 'INVALID_ARGUMENT' : 'CALL_FAILED', message, { cause });
  listener.failed(Object.assign(error, { neverConnected: fault === 'unsent' }), isOurs ? 'callers' : fault);
}
