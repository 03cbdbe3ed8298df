import type { ServerResponse } from 'node:http';
import { quote } from '@rollcall/core/errors';
import { sendBody } from '@rollcall/wire/serving';
import type { History } from '../history/history';
import { queryOf, type Routed } from '../http/exchange';
import { Refusal } from '../http/refusal';
import type { Surveyor } from '../overview/surveyor';
import type { Overview } from '../overview/types';

const HEADERS = { 'content-type': 'application/json', 'cache-control': 'no-store' };
const DEFAULT_ENTRIES = 500;
const MAX_ENTRIES = 5_000;

export function overviewRoutes(surveyor: Surveyor, history: History) {
  const bodies = new WeakMap<Overview, string>();
  return {
    overview: async (_request: Routed, response: ServerResponse): Promise<void> => {
      const { overview } = await surveyor.latest();
      const body = bodies.get(overview) ?? JSON.stringify(overview);
      bodies.set(overview, body);
      sendBody(response, 200, body, HEADERS);
    },

    timeline: async (request: Routed, response: ServerResponse): Promise<void> => {
      const query = queryOf(request);
      const timeline = await history.read({
        app: query.get('app') || undefined,
        sinceMs: wholeNumber(query, 'since', Number.MAX_SAFE_INTEGER) ?? 0,
        limit: wholeNumber(query, 'limit', MAX_ENTRIES) ?? DEFAULT_ENTRIES,
      });
      sendBody(response, 200, JSON.stringify(timeline), HEADERS);
    },
  };
}

function wholeNumber(query: URLSearchParams, name: string, max: number): number | undefined {
  const text = query.get(name);
  if (text === null) return undefined;
  if (/^\d+$/.test(text) && Number(text) <= max) return Number(text);
  throw new Refusal(400, `${name} must be a whole number up to ${max}, not ${quote(text)}.`);
}
