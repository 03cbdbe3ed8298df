// A guard says who the caller is. Each kind is one value, made by `defineGuard` and listed in `GUARDS`. Its option, its
// settings keys, its place in `rollcall check` and what an edit may not take away all follow from that value.
import type { Clock, Logger, SettingsReader, SettingsSchema } from '@rollcall/core';
import { type Declarations, type Option, option } from '@rollcall/core/options';
import { compileScope, type PathScope } from '../paths/path-scope';
import type { RequestPath } from '../paths/request-path';
import type { RequestContext, User } from '../request/context';
import type { Filter } from '../request/filter';

/** Says who sent a request, or throws a `GatewayError`. */
type Identify = (context: RequestContext) => User | Promise<User>;

export interface GuardParts {
  readonly clock: Clock;
  readonly logger: Logger;
  /** Gives what the guard made under the last rules, if its identity was the same, so that an edit loses nothing. */
  keep<Kept>(identity: string, make: () => Kept): Kept;
}

export interface GuardKind<Options extends PathScope> {
  /** That of its filter. */
  readonly name: string;
  /** With `PATH_SCOPE_OPTIONS` among them. */
  readonly options: Declarations;
  /** What the keys of those options stand under. Any key there switches the guard on. */
  readonly key?: string;
  /** Spring's prefix for the same guard. Any key there switches it on too, and an unknown one is an error. */
  readonly springKey?: string;
  /** Keys that need more than a declaration can say. `fromSettings` turns them into options. */
  readonly settings?: SettingsSchema;
  /** Options that narrow who gets in, with the words for each. An edit may not remove one. */
  readonly limits?: Readonly<Record<string, string>>;
  /** It checks a bearer token, and leaves that on the request for the service. */
  readonly passesTokenOn?: boolean;
  fromSettings?(settings: SettingsReader): Partial<Options>;
  create(options: Options, parts: GuardParts): Identify;
}

/** It is also the declaration of the gateway's option for the guard. */
export type GuardDefinition<Options extends PathScope = PathScope> = Option<Options, Options | undefined, false> & {
  readonly kind: GuardKind<Options>;
};

export function defineGuard<Options extends PathScope>(kind: GuardKind<Options>): GuardDefinition<Options> {
  return { ...option.nested<Options>(kind.options, { key: kind.key }), kind };
}

export interface Guard extends Filter {
  /** For a request that a route forwards to another path. */
  check(context: RequestContext, path: RequestPath): Promise<void>;
}

/** A filter that lets a request in its scope go on only once `identify` has said who sent it. */
export function guardFilter(name: string, scope: PathScope, identify: Identify): Guard {
  const covers = compileScope(scope);
  const admit = (context: RequestContext, user: User): void => {
    context.user = user;
    context.routing.admittedBy = [...context.routing.admittedBy, name];
  };
  const run = (context: RequestContext): Promise<void> | undefined => {
    const user = identify(context);
    if ('then' in user) return user.then(admit.bind(undefined, context));
    admit(context, user);
    return undefined;
  };
  return {
    name,
    type: 'pre',
    order: -500,
    shouldFilter: ({ path, response }) => !response && covers(path),
    run,
    async check(context, path) {
      if (!context.routing.admittedBy.includes(name) && covers(path)) await run(context);
    },
  };
}
