// A guard says who the caller is. Each kind is one value, made by `defineGuard` and listed in `GUARDS`. Its option, its
// settings keys, its place in `rollcall check` and what an edit may not take away all follow from that value.
import type { Clock, Logger, Random, SettingsReader, SettingsSchema, ShortTermStore } from '@rollcall/core';
import { type Declarations, type Option, option } from '@rollcall/core/options';
import type { ClaimNames, Guard } from '@rollcall/identity';
import type { PathScope } from '@rollcall/identity/paths';
import type { SideCall } from '../forwarding/side-calls';
import type { RequestContext } from '../request/context';
import type { Filter } from '../request/filter';

export interface GuardParts {
  readonly clock: Clock;
  readonly logger: Logger;
  readonly random: Random;
  /** Fires when the gateway stops. */
  readonly stopping: AbortSignal;
  readonly claimNames: ClaimNames;
  readonly call: SideCall;
  /** Where sessions are kept, if not in their cookies. */
  readonly sessionStore: ShortTermStore | undefined;
  readonly renewalStore: ShortTermStore;
  /**
   * Gives what the guard made under the last rules, if its identity was the same, so that an edit loses nothing. Each
   * `slot` holds one thing.
   */
  readonly keep: <Kept>(identity: string, make: () => Kept, slot?: string) => Kept;
}

export interface BuiltGuard extends Pick<Guard<RequestContext>, 'identify' | 'challenge'> {
  /** They run for every request, and have the guard's name. */
  readonly filters?: readonly Omit<Filter, 'name'>[];
}

export interface GuardKind<Options extends PathScope> extends Pick<Guard<RequestContext>, 'judgesRequest'> {
  /** By which it is listed and disabled. */
  readonly name: string;
  /** With `PATH_SCOPE_OPTIONS` among them. */
  readonly options: Declarations;
  /** What the keys of those options stand under. Any key there switches the guard on. */
  readonly key?: string;
  /** Spring's prefix for the same guard. An unknown key there is an error. */
  readonly springKey?: string;
  /** Keys that need more than a declaration can say. `fromSettings` turns them into options. */
  readonly settings?: SettingsSchema;
  /** Options that narrow who gets in, with the words for each. An edit may not remove one. */
  readonly limits?: Readonly<Record<string, string>>;
  /** It yields an access token, which `TokenRelay` can pass on. Such guards stand in for each other. */
  readonly givesToken?: boolean;
  fromSettings?(settings: SettingsReader): Partial<Options>;
  /** Whether Spring's keys switch it on. Default: any key under `springKey` does. */
  isAskedFor?(options: Partial<Options>, settings: SettingsReader): boolean;
  /** The request headers that only it may set. */
  ownHeaders?(options: Options): readonly string[];
  create(options: Options, parts: GuardParts): BuiltGuard;
}

/** It is also the declaration of the gateway's option for the guard. */
export type GuardDefinition<Options extends PathScope = PathScope> = Option<Options, Options | undefined, false> & {
  readonly kind: GuardKind<Options>;
};

export function defineGuard<Options extends PathScope>(kind: GuardKind<Options>): GuardDefinition<Options> {
  return { ...option.nested<Options>(kind.options, { key: kind.key }), kind };
}
