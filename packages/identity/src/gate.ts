// A guard says who the caller is, and the access rules say what that caller may do. The gate asks the guards that cover
// a path, in order, and then judges. A credential that is there and is bad always ends the request. One that is missing
// ends it only if it was needed: with no rules, every guard on the path needs its own, and with rules any one will do.
import type { IncomingHttpHeaders } from 'node:http';
import { type AccessRule, AccessRules, type Rule } from './access-rules';
import type { User } from './claims';
import { Denial } from './denial';
import { compileScope, mayCover, type PathScope } from './paths/path-scope';
import type { RequestPath } from './paths/request-path';

/** The credential of a visit whose caller was named before it came to the gate. */
export const OTHER_GUARD = 'other';

export interface Identity {
  readonly user: User;
  /** The access token that a service can check for itself. */
  readonly token?: string;
}

/** What the gate knows of one request. A request that is forwarded to another path comes by again with the same. */
export interface Visit {
  readonly request: { readonly method: string; readonly headers: IncomingHttpHeaders };
  /** The first that a guard has given. */
  identity: Identity | undefined;
  /** Whom each credential that it has shown stands for. */
  shown: Map<string, Identity> | undefined;
}

export interface Guard<Visiting> {
  readonly scope: PathScope;
  /** Guards that name the same credential stand in for each other. */
  readonly credential: string;
  /** It judges the request, and not only the caller, so no other guard can stand in for it. */
  readonly judgesRequest?: boolean;
  /** Undefined for a request without its credential. It throws a `Denial` for a bad one. */
  identify(visit: Visiting, path: RequestPath): Identity | undefined | Promise<Identity | undefined>;
  /** Asks for the credential. */
  challenge(visit: Visiting): Denial;
}

interface Demand<Visiting> {
  readonly path: RequestPath;
  readonly guards: readonly Guard<Visiting>[];
  readonly rules: readonly (Rule | undefined)[] | undefined;
  readonly isOpen: boolean;
}

export class Gate<Visiting extends Visit> {
  readonly #guards: readonly { guard: Guard<Visiting>; covers: (path: RequestPath) => boolean }[];
  readonly #rules: AccessRules | undefined;
  readonly #isNotExcepted: (path: RequestPath) => boolean;

  /** With `hasOtherGuard`, a visit may come with its identity. Throws for a rule that can never match or be met. */
  constructor(guards: readonly Guard<Visiting>[], access: readonly AccessRule[] | undefined, hasOtherGuard = false) {
    this.#guards = guards.map((guard) => ({ guard, covers: compileScope(guard.scope) }));
    this.#rules = access && new AccessRules(access);
    this.#isNotExcepted = compileScope({ except: guards.flatMap(({ scope }) => scope.except ?? []) });
    for (const { name, patterns, isOpen } of hasOtherGuard ? [] : (this.#rules?.all ?? [])) {
      const blind = isOpen
        ? undefined
        : patterns.find((pattern) => !guards.some(({ scope }) => mayCover(scope, pattern)));
      if (blind) throw new Error(`${name} can never be met, as no guard says who is calling ${blind.source}`);
    }
  }

  /** Throws a `Denial`. It gives a promise only if a guard does. */
  admit(visit: Visiting, path: RequestPath): Promise<void> | undefined {
    return ask(visit, this.demandOn(visit, path), 0);
  }

  /** The guards that cover a request, and the rules that it must pass. Nobody is asked. */
  demandOn(visit: Visiting, path: RequestPath): Demand<Visiting> {
    const guards: Guard<Visiting>[] = [];
    for (const { guard, covers } of this.#guards) if (covers(path)) guards.push(guard);
    const rules = this.#rules?.rulesFor(visit.request.method, path, visit.request.headers);
    const isOpen = rules?.every((rule) => rule?.isOpen ?? (guards.length === 0 && !this.#isNotExcepted(path))) ?? false;
    return { path, guards, rules, isOpen };
  }
}

function ask<Visiting extends Visit>(
  visit: Visiting,
  demand: Demand<Visiting>,
  index: number,
): Promise<void> | undefined {
  const guard = demand.guards[index];
  if (!guard) {
    if (!demand.isOpen) judge(visit, demand);
    return undefined;
  }
  const next = (identity?: Identity): Promise<void> | undefined => {
    if (identity) {
      visit.identity ??= identity;
      (visit.shown ??= new Map()).set(guard.credential, identity);
    }
    return ask(visit, demand, index + 1);
  };
  // Neither a cookie that has run out nor a server that is down may close a page that is open to anyone.
  const failed = (error: unknown): Promise<void> | undefined => {
    if (demand.isOpen && error instanceof Denial && (error.isAmbient || error.status !== 401)) return next();
    throw error;
  };
  if (guard.judgesRequest ? demand.isOpen : visit.shown?.has(guard.credential)) return next();
  let found;
  try {
    found = guard.identify(visit, demand.path);
  } catch (error) {
    return failed(error);
  }
  return found && 'then' in found ? found.then(next, failed) : next(found);
}

function judge<Visiting extends Visit>(visit: Visiting, { guards, rules }: Demand<Visiting>): void {
  const unmet = guards.filter(({ credential }) => !visit.shown?.has(credential));
  if (!rules) {
    if (unmet.length > 0) throw challengeOf(visit, unmet);
    return;
  }
  // A guard of the path that it was forwarded from counts only where this path has none.
  const own = [OTHER_GUARD, ...guards.map(({ credential }) => credential)].map((each) => visit.shown?.get(each));
  const identity = guards.length === 0 ? visit.identity : own.find(Boolean);
  if (!identity) throw challengeOf(visit, unmet);
  for (const rule of rules) {
    const cause = rule?.objectionTo(identity.user);
    if (cause === undefined) continue;
    const headers = identity.token ? { 'www-authenticate': 'Bearer error="insufficient_scope"' } : undefined;
    throw new Denial('ACCESS_DENIED', 'You are not allowed to do this.', { cause, headers });
  }
}

/** A guard that can send a browser to sign in has the say. */
function challengeOf<Visiting>(visit: Visiting, guards: readonly Guard<Visiting>[]): Denial {
  const challenges = guards.map((guard) => guard.challenge(visit));
  const cause = 'no access rule opens this path, and no guard has said who is calling';
  return (
    challenges.find(({ status }) => status !== 401) ??
    challenges[0] ??
    new Denial('CALLER_UNKNOWN', 'Say who you are.', { cause })
  );
}
