import { Gate, OTHER_GUARD } from '@rollcall/identity';
import type { RequestPath } from '@rollcall/identity/paths';
import type { RequestContext } from '../request/context';
import type { Filter } from '../request/filter';
import { asGatewayError } from '../request/problem';
import { type GuardRules, guardsIn } from './configured';
import type { GuardParts } from './guard';
import { identityHeaders, withoutHeaders } from './identity-headers';

export const GUARD_ORDER = -500;

/** What each guard has asked to keep, by its name and a slot. */
export type KeptByGuards = Map<string, { identity: string; kept: unknown }>;

/** Throws a `GatewayError`. It gives a promise only if there is something to wait for. */
export type Admit = (context: RequestContext, path: RequestPath) => Promise<void> | undefined;

/** What a request must show to be let in. */
export interface Demand {
  /** The names of those that cover its path. */
  readonly guards: readonly string[];
  /** For each way to read it, the place of the rule that decides, if one matches. Absent if there are no rules. */
  readonly rules: readonly (number | undefined)[] | undefined;
  readonly isOpen: boolean;
}

interface DoorParts extends Omit<GuardParts, 'keep' | 'claimNames'> {
  keptByGuards: KeptByGuards;
}

/** The guards and the access rules, as the gateway runs them. */
export interface Door {
  /** Those that can be disabled by name. */
  readonly filters: Filter[];
  /** Undefined if there is nothing to check. */
  readonly gate?: Filter;
  /** For a request that is led on to another path. */
  readonly admitAgain?: Admit;
  readonly demandOn?: (context: RequestContext, path: RequestPath) => Demand;
}

export function buildDoor(
  rules: GuardRules & { disabledFilters: readonly string[]; filters?: readonly Filter[] },
  parts: DoorParts,
): Door {
  const { access, claims: claimNames = {}, disabledFilters } = rules;
  const inForce = guardsIn(rules).filter(({ kind }) => !disabledFilters.includes(kind.name));
  const guards = inForce.map(({ kind, options }) => {
    const { name, givesToken, judgesRequest } = kind;
    const built = kind.create(options, { ...parts, claimNames, keep: keeperOf(parts.keptByGuards, name) });
    const owned = kind.ownHeaders?.(options);
    const filters = [...(owned ? [withoutHeaders(owned)] : []), ...(built.filters ?? [])].map((filter) => ({
      ...filter,
      name,
    }));
    return { ...built, name, filters, scope: options, credential: givesToken ? 'token' : name, judgesRequest };
  });
  const tell = identityHeaders(rules);
  const filters = [...guards.flatMap((guard) => guard.filters), ...(tell ? [tell] : [])];
  if (guards.length === 0 && !access) return { filters };

  const hasOwnGuard = rules.filters?.some(({ isGuard, order = 0 }) => isGuard && order <= GUARD_ORDER) ?? false;
  if (guards.length === 0 && !hasOwnGuard)
    throw new Error(
      `access rules need a guard that says who is calling, such as jwt, or a filter with isGuard and an order of ${GUARD_ORDER} or less`,
    );
  const gate = new Gate<RequestContext>(guards, access, hasOwnGuard);
  const admit: Admit = (context, path) => {
    if (access && context.user && !context.identity)
      context.shown = new Map([[OTHER_GUARD, (context.identity = { user: context.user })]]);
    const known = context.identity;
    const nameUser = (): void => {
      if (context.identity !== known) context.user = context.identity?.user;
    };
    const refuse = (error: unknown): never => {
      nameUser();
      throw asGatewayError(error);
    };
    try {
      const admitting = gate.admit(context, path);
      if (admitting) return admitting.then(nameUser, refuse);
    } catch (error) {
      refuse(error);
    }
    nameUser();
    return undefined;
  };
  return {
    filters,
    gate: {
      name: 'guards',
      type: 'pre',
      order: GUARD_ORDER,
      shouldFilter: ({ response }) => !response,
      run: (context) => admit(context, context.path),
    },
    demandOn(context, path) {
      try {
        const demand = gate.demandOn(context, path);
        return {
          guards: guards.flatMap((guard) => (demand.guards.includes(guard) ? guard.name : [])),
          rules: demand.rules?.map((rule) => rule?.index),
          isOpen: demand.isOpen,
        };
      } catch (error) {
        throw asGatewayError(error);
      }
    },
    async admitAgain(context, path) {
      const { user } = context;
      await admit(context, path);
      if (context.user !== user && !disabledFilters.includes('user-header')) await tell?.run(context);
    },
  };
}

function keeperOf(all: KeptByGuards, name: string): GuardParts['keep'] {
  return <Kept>(identity: string, make: () => Kept, slot = ''): Kept => {
    const key = `${name} ${slot}`;
    if (all.get(key)?.identity !== identity) all.set(key, { identity, kept: make() });
    return all.get(key)?.kept as Kept;
  };
}
