import type { RequestContext } from './context';
import type { GatewayResponse } from './messages';

/** A fixed answer, or a function that makes one. */
export type Answer = GatewayResponse | ((context: RequestContext) => GatewayResponse | Promise<GatewayResponse>);

export async function giveAnswer(answer: Answer, context: RequestContext): Promise<GatewayResponse> {
  const response = typeof answer === 'function' ? await answer(context) : answer;
  // Post filters change what they are given.
  return { ...response, headers: { ...response.headers } };
}
