import { type IRule, RIBBON } from '@rollcall/call';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { perList } from './helpers';
import { roundRobin } from './simple-rules';

export const CONSISTENT_HASH_OPTIONS = {
  /** The header that is hashed for a call with no key. Default: none. */
  header: option.text({ key: `${RIBBON}.rollcall.hash-header` }),
};

export interface ConsistentHashOptions extends OptionsOf<typeof CONSISTENT_HASH_OPTIONS> {}

/**
 * Sends one key to one server: the call's `key`, or else the value of `header`. Calls with neither go round.
 * It uses rendezvous hashing, so a server that comes or goes moves only its own keys, and all callers agree.
 */
export function consistentHash(options: ConsistentHashOptions = {}): IRule {
  const { header } = resolveOptions('consistentHash', CONSISTENT_HASH_OPTIONS, options);
  const keyless = roundRobin();
  const seedsOf = perList((servers) => servers.map(({ id }) => hash(id)));
  return {
    goesByRequest: true,
    choose(servers, context) {
      const { headers, key = header === undefined ? undefined : headers?.[header.toLowerCase()] } = context.request;
      if (typeof key !== 'string' && typeof key !== 'number') return keyless.choose(servers, context);
      const keyHash = hash(String(key));
      let best = { index: 0, score: -1 };
      for (const [index, seed] of seedsOf(servers, context).entries()) {
        const score = mix(seed ^ keyHash);
        if (score > best.score) best = { index, score };
      }
      return servers[best.index];
    },
  };
}

/** FNV-1a. */
function hash(text: string): number {
  let value = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) value = Math.imul(value ^ text.charCodeAt(index), 0x01000193);
  return mix(value);
}

/** MurmurHash3's finaliser, which spreads every input bit over the whole result. */
function mix(input: number): number {
  let value = Math.imul(input ^ (input >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return (value ^ (value >>> 16)) >>> 0;
}
