import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { type Logger, RollcallError, systemClock } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { currentRequestScope } from '@rollcall/core/request-scope';
import {
  askForToken,
  Denial,
  forgedBySite,
  Gate,
  type Guard,
  isForgedBySite,
  JwtCheck,
  type TokenCarrier,
  type User,
  type Visit,
} from '@rollcall/identity';
import { RequestPath } from '@rollcall/identity/paths';
import { pathToLog, REASON_PHRASES, splitTarget } from '@rollcall/wire/messages';
import { sendBody } from '@rollcall/wire/serving';
import type { SecurityOptions } from './options';

/** Every event by which a server hands a request to its app. */
const ENTRANCES = ['request', 'checkContinue', 'checkExpectation', 'upgrade', 'connect'];
/** A request's scope has its headers, so the user is kept with those. */
const USER = Symbol.for('rollcall.user');

interface ServiceVisit extends Visit {
  readonly request: Visit['request'] & TokenCarrier;
}

/** Who sent the request that this code is serving. Undefined if no token was needed and none was sent. */
export function currentUser(): User | undefined {
  return Reflect.get(currentRequestScope()?.headers ?? {}, USER) as User | undefined;
}

interface GuardedServer {
  /** The actuator has its own rules. */
  isExempt(request: IncomingMessage): boolean;
  /** Told of each refusal before it is sent. */
  onRefusal(request: IncomingMessage, response: ServerResponse): void;
}

/** Checks a service's callers with the gateway's own code. */
export class ServiceGuard {
  readonly #gate: Gate<ServiceVisit>;
  readonly #admitted = new WeakSet<IncomingMessage>();

  constructor(
    { jwt = {}, access, ...claimNames }: SecurityOptions,
    private readonly logger: Logger,
    private readonly parts: GuardedServer,
  ) {
    try {
      const check = new JwtCheck(jwt, claimNames, { clock: systemClock, logger });
      const guard: Guard<ServiceVisit> = {
        scope: jwt,
        credential: 'token',
        identify: identify.bind(undefined, check),
        challenge: askForToken,
      };
      this.#gate = new Gate([guard], access);
    } catch (cause) {
      throw new RollcallError('INVALID_OPTION', `The service's security cannot be set up: ${messageOf(cause)}.`, {
        cause,
      });
    }
  }

  /** It stands before all of the server's listeners, as libraries such as socket.io put their own first. */
  protect(server: Server): void {
    const emit = server.emit.bind(server) as (event: string, ...args: unknown[]) => boolean;
    server.emit = (event: string, ...args: unknown[]) => {
      const [request, out] = args as [IncomingMessage, ServerResponse | Duplex];
      if (!ENTRANCES.includes(event) || (event === 'request' && this.parts.isExempt(request)))
        return emit(event, ...args);
      this.screen(request, out, () => emit(event, ...args));
      return true;
    };
  }

  /** Calls `next` if the request may go on, and otherwise answers it. */
  screen(request: IncomingMessage, out: ServerResponse | Duplex, next: () => unknown): void {
    if (this.#admitted.has(request)) {
      next();
      return;
    }
    const ignore = (): void => undefined;
    out.on('error', ignore);
    this.#admit(request).then(
      () => {
        this.#admitted.add(request);
        // Outside the promise, so that what the app throws stays an uncaught exception.
        process.nextTick(() => out.off('error', ignore).destroyed || next());
      },
      (error: unknown) => {
        if ('writeHead' in out) this.parts.onRefusal(request, out);
        this.#refuse(request, out, error);
      },
    );
  }

  async #admit(incoming: IncomingMessage): Promise<void> {
    const { method = 'GET', headers, url = '' } = incoming;
    const { path: text, query } = splitTarget(url);
    const path = new RequestPath(text);
    if (!url.startsWith('/') || url.includes('#') || path.hasDotSegment)
      throw new Denial('INVALID_TARGET', 'The request target must be a path with no "." or ".." segment.');
    const visit: ServiceVisit = { request: { method, headers, query }, identity: undefined, shown: undefined };
    await this.#gate.admit(visit, path);
    incoming.url = text + visit.request.query;
    if (!visit.identity) return;
    Object.assign(incoming, { user: visit.identity.user });
    Object.defineProperty(headers, USER, { value: visit.identity.user });
  }

  #refuse({ method, url }: IncomingMessage, out: ServerResponse | Duplex, error: unknown): void {
    const { status, message, headers, cause } =
      error instanceof Denial
        ? error
        : new Denial('MALFORMED_REQUEST', 'The request cannot be checked.', { cause: error });
    this.logger.info(
      { method, path: pathToLog(url), status, reason: messageOf(cause ?? message) },
      'A request was refused',
    );
    const title = REASON_PHRASES[status] ?? '';
    const body = JSON.stringify({ type: 'about:blank', title, status, detail: message });
    if ('writeHead' in out) sendBody(out, status, body, { ...headers, 'content-type': 'application/problem+json' });
    else out.end(`HTTP/1.1 ${status} ${title}\r\nconnection: close\r\ncontent-length: 0\r\n\r\n`, () => out.destroy());
  }
}

function identify(check: JwtCheck, { request }: ServiceVisit): ReturnType<Guard<ServiceVisit>['identify']> {
  const { method, headers } = request;
  const found = check.places.take(request);
  if (!found) return undefined;
  const host = headers['x-forwarded-host']?.toString().split(',')[0] ?? headers.host;
  if (found.isAmbient && isForgedBySite(method, headers, host)) throw forgedBySite();
  // The app's WebSocket server must name one of the subprotocols that the browser has offered.
  if (found.subprotocol) headers['sec-websocket-protocol'] ??= found.subprotocol;
  return check.identify(request, found);
}
