import type { HttpReply, RequestHead } from '@rollcall/wire/messages';

/** The request that will go upstream. It starts as the caller's, and pre filters may change it. */
export interface GatewayRequest extends RequestHead {}

/** The answer that the caller will get once the post filters have run. */
export interface GatewayResponse extends HttpReply {}
