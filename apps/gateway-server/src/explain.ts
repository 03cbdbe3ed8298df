import { explainRequest, type RequestExplanation } from '@rollcall/gateway/review';
import type { Settings } from '@rollcall/settings';
import type { WrittenRequest } from '@rollcall/wire/inbound';
import { startOf } from './review';
import { readRules } from './rules';

/** What a gateway with these settings would do with the request. It opens nothing. */
export async function explain(settings: Settings, request: WrittenRequest): Promise<RequestExplanation> {
  const { rules } = await readRules(settings, startOf(settings, undefined));
  return explainRequest(rules, request);
}
