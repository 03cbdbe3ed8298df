import { forgedBySite, type FoundToken, type TokenPlaces } from '@rollcall/identity';
import { isForged } from '../request/browsers';
import type { RequestContext } from '../request/context';

/** The request's token, from any of the places. */
export function takeToken(context: RequestContext, places: TokenPlaces): FoundToken | undefined {
  const found = places.take(context.request);
  if (found?.isAmbient && isForged(context)) throw forgedBySite();
  context.isPrivate ||= found !== undefined && context.incoming.headers.authorization === undefined;
  context.routing.subprotocol ??= found?.subprotocol;
  return found;
}
