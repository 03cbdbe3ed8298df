import { Agent as HttpAgent, validateHeaderName, validateHeaderValue } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { messageOf, RollcallError } from '@rollcall/core';
import axios from 'axios';
import type { Method } from './endpoint';
import type { Reply } from './http-error';
import { requestTarget } from './request-target';
import type { CallArguments } from './types';

/** Under the five seconds after which Node.js servers close an idle connection. */
const IDLE_SOCKET_MS = 4_000;

export interface PreparedRequest {
  method: Method;
  target: string;
  headers: Record<string, string>;
  body: string | undefined;
}

export type Send = (origin: string, request: PreparedRequest, signal: AbortSignal) => Promise<Reply>;

/** Finds the caller's mistakes before the breaker is involved, so that they never count against the service. */
export function prepareRequest(method: Method, template: string, call: CallArguments): PreparedRequest {
  const target = requestTarget(template, call);
  try {
    const body = call.body === undefined ? undefined : JSON.stringify(call.body);
    const headers: Record<string, string> = body === undefined ? {} : { 'content-type': 'application/json' };
    for (const [name, value] of Object.entries(call.headers ?? {})) {
      validateHeaderName(name);
      validateHeaderValue(name, value);
      headers[name.toLowerCase()] = value;
    }
    return { method, target, headers, body };
  } catch (cause) {
    throw new RollcallError('INVALID_ARGUMENT', `Cannot send ${method} ${template}: ${messageOf(cause)}`, { cause });
  }
}

export function createTransport(maxReplyBytes: number): Send {
  const agentOptions = { keepAlive: true, timeout: IDLE_SOCKET_MS };
  const http = axios.create({
    httpAgent: new HttpAgent(agentOptions),
    httpsAgent: new HttpsAgent(agentOptions),
    // HTTP_PROXY is for the way out of a network, not for the instances inside it.
    proxy: false,
    maxRedirects: 0,
    maxContentLength: maxReplyBytes,
    validateStatus: null,
    responseType: 'text',
    transformRequest: [],
    transformResponse: [],
  });

  return async (origin, { method, target, headers, body }, signal) => {
    try {
      const reply = await http.request<string>({ method, url: origin + target, headers, data: body, signal });
      return {
        status: reply.status,
        headers: reply.headers,
        body: parseBody(reply.data, reply.headers['content-type'], reply.status),
      };
    } catch (error) {
      // An axios error holds the whole request, secrets included, and errors end up in logs.
      const cause = axios.isAxiosError(error) ? error.cause : error;
      throw new RollcallError('CALL_FAILED', `${method} to ${origin} failed: ${messageOf(error)}`, { cause });
    }
  };
}

function parseBody(text: string, contentType: unknown, status: number): unknown {
  if (text === '') return undefined;
  if (!/[/+]json\b/i.test(String(contentType))) return text;
  try {
    return JSON.parse(text);
  } catch (error) {
    // An error's status matters more than its body.
    if (status >= 300) return text;
    throw error;
  }
}
