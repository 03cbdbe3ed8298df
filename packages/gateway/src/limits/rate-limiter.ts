import { createHash } from 'node:crypto';
import { quote } from '@rollcall/core/errors';
import { subscriberOf } from '../request/addresses';
import type { RequestContext } from '../request/context';
import { refusal } from '../request/problem';
import type { Bucket, SharedBuckets, TokenBuckets } from './token-buckets';

/** Says whose bucket a request is charged to. */
export type KeyResolver = (context: RequestContext) => string | undefined | Promise<string | undefined>;

/** By name. Each is a function, or stands for `address`, `user` or `header:<name>`. */
export type KeyResolvers = Readonly<Record<string, KeyResolver | string>>;

export class RateLimiter {
  constructor(
    private readonly local: TokenBuckets,
    private readonly shared: SharedBuckets | undefined,
    private readonly resolvers: KeyResolvers,
  ) {}

  /** As in Spring: the only one that was supplied, or else the user. */
  get defaultResolver(): string {
    const [only = 'user', ...others] = Object.keys(this.resolvers);
    return others.length === 0 ? only : 'user';
  }

  keyResolver(name: string): KeyResolver {
    const resolver =
      Object.entries(this.resolvers).find(([own]) => own.toLowerCase() === name.toLowerCase())?.[1] ?? name;
    if (typeof resolver === 'function') return resolver;
    if (resolver === 'address') return ({ clientAddress }) => subscriberOf(clientAddress);
    if (resolver === 'user') return ({ user }) => user?.name;
    const header = /^header:\s*(\S+)$/.exec(resolver)?.[1]?.toLowerCase();
    if (header) return ({ request }) => request.headers[header]?.toString();
    throw new Error(
      `the key ${quote(resolver)} is unknown; use address, user or header:<name>, or map it to one in rollcall.gateway.key-resolvers`,
    );
  }

  /** Throws the refusal if the bucket is empty. */
  async charge(
    context: RequestContext,
    limit: string,
    key: string,
    bucket: Bucket,
    refusalStatus?: number,
  ): Promise<void> {
    // A key is a caller's text, of any length, and may be a secret.
    const id = createHash('sha256')
      .update(JSON.stringify([limit, key]))
      .digest('base64url')
      .slice(0, 22);
    // The local bucket is always charged, so that it is not full when the shared one goes away.
    const local = this.local.take(id, bucket);
    const { isAllowed, tokens } = (await this.shared?.take(id, bucket)) ?? local;
    Object.assign(context.responseHeaders, {
      'x-ratelimit-remaining': Math.floor(tokens),
      'x-ratelimit-replenish-rate': bucket.perSecond,
      'x-ratelimit-burst-capacity': bucket.burst,
      'x-ratelimit-requested-tokens': bucket.cost,
    });
    if (isAllowed) return;
    const headers = { 'retry-after': String(Math.ceil((bucket.cost - tokens) / bucket.perSecond)) };
    throw refusal('RATE_LIMITED', 'Too many requests; try again later.', { status: refusalStatus, headers });
  }
}
