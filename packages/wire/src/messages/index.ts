// Requests and replies, whatever carries them.
export { collectBody, collectReply, inflated } from './bodies';
export { type BodyProgress, ReplayableBody } from './replayable-body';
export { baseOf, splitTarget, withoutPathParameters } from './targets';
export type { Fault, ReplyHead, Transfer, TryListener } from './tries';
