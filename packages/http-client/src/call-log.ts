import { isUint8Array } from 'node:util/types';
import type { Logger } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { suggestsSecret } from '@rollcall/core/text';
import { isTextual, type Reply } from './reply';
import type { OutgoingRequest } from './request';

export const LOG_LEVELS = ['NONE', 'BASIC', 'HEADERS', 'FULL'] as const;

export type CallLogLevel = (typeof LOG_LEVELS)[number];

export type LogEnd = (ending: Reply<Buffer> | { error: unknown }) => void;

const MASK = '***';
const MAX_BODY_LENGTH = 4_096;

/** Writes each try and its reply as Feign does, with secrets masked. */
export class CallLog {
  readonly #logger: Pick<Logger, 'info'>;
  readonly #detail: number;
  readonly #secretNames: readonly string[];

  constructor(level: CallLogLevel, logger: Pick<Logger, 'info'>, secretNames: readonly string[]) {
    this.#logger = logger;
    this.#detail = LOG_LEVELS.indexOf(level);
    this.#secretNames = secretNames.map((name) => name.toLowerCase());
  }

  /** Writes a try's request, and gives the function that writes how it ended. */
  begin(callName: string, origin: string, request: OutgoingRequest): LogEnd {
    const startMs = performance.now();
    const elapsed = (): string => `(${Math.round(performance.now() - startMs)} ms)`;
    this.#logger.info(
      this.#details(request),
      `[${callName}] ---> ${request.method} ${origin}${this.#maskPairs(request.target)}`,
    );
    return (ending) => {
      if ('error' in ending) this.#logger.info({}, `[${callName}] <--- ${messageOf(ending.error)} ${elapsed()}`);
      else this.#logger.info(this.#details(ending), `[${callName}] <--- ${ending.status} ${elapsed()}`);
    };
  }

  #details({ headers, body }: Pick<Reply, 'headers' | 'body'>): Record<string, unknown> {
    if (this.#detail < LOG_LEVELS.indexOf('HEADERS')) return {};
    const shown = Object.entries(headers).map(
      ([name, value]) => [name, this.#isSecret(name) ? MASK : this.#maskPairs(String(value))] as const,
    );
    const bytes = typeof body === 'string' || isUint8Array(body) ? Buffer.from(body) : undefined;
    const isShown =
      bytes?.length && this.#detail === LOG_LEVELS.indexOf('FULL') && isTextual(headers['content-type'], bytes);
    return {
      headers: Object.fromEntries(shown),
      bodyBytes: bytes?.length,
      body: isShown ? this.#maskBody(bytes.toString()) : undefined,
    };
  }

  #maskBody(text: string): string {
    let masked: string;
    let isCut = false;
    try {
      masked = JSON.stringify(JSON.parse(text), (name, value: unknown) => {
        if (this.#isSecret(name)) return MASK;
        return typeof value === 'string' ? this.#maskText(value.slice(0, MAX_BODY_LENGTH)) : value;
      });
    } catch {
      isCut = text.length > MAX_BODY_LENGTH;
      masked = this.#maskText(text.slice(0, MAX_BODY_LENGTH));
    }
    return isCut || masked.length > MAX_BODY_LENGTH ? `${masked.slice(0, MAX_BODY_LENGTH)}…` : masked;
  }

  /** For what may be a URL, a form, XML, or JSON that was cut short. */
  #maskText(text: string): string {
    return this.#maskPairs(text).replace(
      /(<([\w:.-]+)(?![\w:.-])[^<>]*>)(?:<!\[CDATA\[.*?(?:\]\]>|$)|[^<])+|("([\w.-]+)"\s*:\s*)"(?:[^"\\]|\\.)*"?/gs,
      (whole, tag?: string, element?: string, key?: string, field?: string) =>
        this.#isSecret(element ?? field ?? '') ? `${tag ?? key ?? ''}${MASK}` : whole,
    );
  }

  #maskPairs(text: string): string {
    return text.replace(/(?<=^|[?&#\s])([^?&#=\s]+)=("[^"]*"|[^&\s]*)/g, (pair, name: string, value: string) => {
      // The value may be a URL, encoded or not, with a secret in its own query.
      const innerNames = value
        .split(/[?#]|%3F|%26/i)
        .slice(1)
        .map((inner) => inner.replace(/(=|%3D).*/i, ''));
      return [name, ...innerNames].some((each) => this.#isSecret(each)) ? `${name}=${MASK}` : pair;
    });
  }

  #isSecret(name: string): boolean {
    return suggestsSecret(name) || this.#secretNames.includes(name.toLowerCase());
  }
}

/** For a client that is given a log level and no logger. */
export const consoleLogger: Pick<Logger, 'info'> = {
  info(fields, message) {
    console.error('%s', message, ...(Object.keys(fields).length > 0 ? [JSON.stringify(fields)] : []));
  },
};
