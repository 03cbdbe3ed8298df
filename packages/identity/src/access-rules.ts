import { type IncomingHttpHeaders, METHODS } from 'node:http';
import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { relaxed } from '@rollcall/core/settings';
import { plainRole, type User } from './claims';
import { Denial } from './denial';
import { guardedPattern } from './paths/path-scope';
import type { Pattern } from './paths/pattern';
import type { RequestPath } from './paths/request-path';

const ALLOWED = ['anyone', 'authenticated', 'nobody'] as const;
/** Each is tried against every pattern, for callers whom nobody knows yet. */
const MAX_SEGMENTS = 100;
/** Some frameworks take a request for the method that one of these names. */
const METHOD_OVERRIDES = ['x-http-method-override', 'x-http-method', 'x-method-override'];

export const ACCESS_RULE_OPTIONS = {
  /** Ant patterns, such as `/admin/**`. */
  paths: option.list({ required: true }),
  /** `GET` includes `HEAD`. Default: all. */
  methods: option.list(),
  /** The caller must have one of these. `ROLE_` in front makes no difference. */
  roles: option.list(),
  /** The caller's token must have one of these. */
  scopes: option.list(),
  /** In place of roles and scopes: `anyone`, any `authenticated` caller, or `nobody`. */
  allow: option.value<(typeof ALLOWED)[number]>(),
};

/** Who may send which requests. */
export interface AccessRule extends OptionsOf<typeof ACCESS_RULE_OPTIONS> {}

export function accessSettingsUnder(prefix: string) {
  // prettier-ignore
  return {
    access: { key: `${prefix}access`, type: 'objects', about: '[Who may do what](access.md#access-rules). The first rule that matches decides.', fields: {
      paths: { key: 'paths', type: 'list', about: 'Ant patterns, such as `/admin/**`.' },
      methods: { key: 'methods', type: 'list', about: '`GET` includes `HEAD`. Default: all.' },
      roles: { key: 'roles', type: 'list', about: 'The caller must have one of these.' },
      scopes: { key: 'scopes', type: 'list', about: "The caller's token must have one of these." },
      allow: { key: 'allow', type: 'choice', choices: ALLOWED, about: 'In place of roles and scopes.' },
    } },
  } as const satisfies SettingsSchema;
}

/** A field that is misspelt or empty would widen its rule, so it is refused here, in a program that reviews no keys too. */
export function accessRulesFrom(settings: SettingsReader, prefix: string): AccessRule[] | undefined {
  const schema = accessSettingsUnder(prefix);
  const { access } = settings.read(schema);
  const indexes = settings
    .names(schema.access.key)
    .map(Number)
    .sort((a, b) => a - b);
  const rules = access?.map(({ paths, ...rule }, position) => {
    const key = `${schema.access.key}[${indexes[position] ?? position}]`;
    const unread = settings.names(key).find((name) => !Object.hasOwn({ allow: true, ...rule, paths }, relaxed(name)));
    if (unread !== undefined)
      throw settings.refuse(
        `${key}.${unread}`,
        `is empty, or is not one of ${Object.keys(schema.access.fields).join(', ')}`,
      );
    if (!paths) throw settings.refuse(key, 'needs paths');
    return { ...rule, paths };
  });
  return rules?.length ? rules : undefined;
}

/** Those that the rule covers, in upper case. Undefined for all. */
export function methodsOf({ methods }: AccessRule): string[] | undefined {
  const written = methods?.map((method) => method.toUpperCase());
  return written?.includes('GET') ? [...written, 'HEAD'] : written;
}

/** One rule, checked and ready. */
export class Rule {
  readonly patterns: readonly Pattern[];
  readonly methods: readonly string[];
  readonly isOpen: boolean;
  readonly name: string;
  readonly #given: AccessRule;
  readonly #roles: readonly string[] | undefined;
  readonly #scopes: readonly string[] | undefined;

  constructor(
    given: AccessRule,
    /** Its place in the list, from 0. */
    readonly index: number,
  ) {
    this.name = `access rule ${index + 1}`;
    const { paths, roles, scopes, allow } = resolveOptions('An access rule', ACCESS_RULE_OPTIONS, given);
    const fault = faultOf(given);
    if (fault) throw new Error(`${this.name} ${fault}`);
    this.patterns = paths.map(guardedPattern);
    this.methods = methodsOf(given) ?? METHODS;
    this.isOpen = allow === 'anyone';
    this.#given = given;
    this.#roles = roles?.map(plainRole);
    this.#scopes = scopes?.map((scope) => scope.replace(/^SCOPE_/, ''));
  }

  /** What the user lacks, in words. Undefined if the user may pass. */
  objectionTo({ roles = [], scopes = [] }: User): string | undefined {
    if (this.#given.allow === 'nobody') return `${this.name} allows nobody`;
    if (this.#roles && !roles.some((role) => this.#roles?.includes(plainRole(role))))
      return `${this.name} needs the role ${this.#roles.join(' or ')}${roles.length === 0 ? ', and the caller has none' : ''}`;
    if (this.#scopes && !scopes.some((scope) => this.#scopes?.includes(scope)))
      return `${this.name} needs the scope ${this.#scopes.join(' or ')}`;
    return undefined;
  }
}

function faultOf({ paths, methods, roles, scopes, allow }: AccessRule): string | undefined {
  const [field] =
    Object.entries({ paths, methods, roles, scopes }).find(
      ([, list]) => list && !(Array.isArray(list) && list.length > 0),
    ) ?? [];
  if (field) return `needs a list with something in it as its ${field}`;
  const path = paths.find((each) => !/^\/[^#;%\s]*$/.test(each) || /\?\w+=|\/\.\.?(\/|$)/.test(each));
  if (path !== undefined)
    return `can never match ${quote(path)}; write a path that starts with /, with no host, query, space or escape`;
  const blank = [...(roles ?? []), ...(scopes ?? []), ...paths].find((each) => /<.*>/.test(each));
  if (blank !== undefined) return `has ${quote(blank)}, which is still to be filled in`;
  const method = methods?.find((each) => !METHODS.includes(each.toUpperCase()));
  if (method !== undefined) return `can never match ${quote(method)}, which is no HTTP method`;
  if (allow !== undefined && !ALLOWED.includes(allow)) return `must allow one of ${ALLOWED.join(', ')}`;
  return (allow === undefined) === ((roles ?? scopes) === undefined)
    ? 'needs either allow, or else roles or scopes'
    : undefined;
}

/** The first rule that matches decides. */
export class AccessRules {
  readonly all: readonly Rule[];

  constructor(given: readonly AccessRule[]) {
    this.all = given.map((rule, index) => new Rule(rule, index));
    for (const [index, { name, patterns, methods }] of this.all.entries()) {
      for (const pattern of patterns) {
        const earlier = this.all.slice(0, index).filter((rule) => rule.patterns.some((each) => each.includes(pattern)));
        if (!methods.every((method) => earlier.some((rule) => rule.methods.includes(method)))) continue;
        throw new Error(
          `${name} can never match ${pattern.source}, as ${earlier[0]?.name ?? ''} comes first; put the narrower rule first`,
        );
      }
    }
  }

  /** A service may read a request in several ways, so it must pass the rule for each. Undefined stands for no rule. */
  rulesFor(method: string, path: RequestPath, headers: IncomingHttpHeaders): (Rule | undefined)[] {
    const methods = [method, ...overridesIn(headers)];
    return path.everyReading.flatMap((reading) => {
      if (reading.texts.length > MAX_SEGMENTS)
        throw new Denial('TOO_MANY_SEGMENTS', `The path has more than ${MAX_SEGMENTS} segments.`);
      const matching = this.all.filter(({ patterns }) => patterns.some((pattern) => pattern.match(reading)));
      return methods.map((each) => matching.find((rule) => rule.methods.includes(each)));
    });
  }
}

function overridesIn(headers: IncomingHttpHeaders): string[] {
  if (METHOD_OVERRIDES.every((name) => headers[name] === undefined)) return [];
  const written = METHOD_OVERRIDES.map((name) => headers[name] ?? '').join();
  const named: string[] = written.toUpperCase().match(/[A-Z-]+/g) ?? [];
  return METHODS.filter((known) => named.includes(known));
}
