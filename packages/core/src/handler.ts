import type { IncomingMessage, ServerResponse } from 'node:http';

/** Serves as a `node:http` request listener and as express middleware; without `next`, other paths get 404. */
export type Handler = (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;
