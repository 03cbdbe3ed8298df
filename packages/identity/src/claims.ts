import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { isObject } from '@rollcall/core/collections';
import { option, type OptionsOf, readOptions } from '@rollcall/core/options';

export const SPRING_JWT = 'spring.security.oauth2.resourceserver.jwt';

type Claims = Readonly<Record<string, unknown>>;

/** Whom a guard has vouched for. */
export interface User {
  readonly name: string;
  /** All that a token or a provider says of the user. */
  readonly claims?: Claims;
  /** Without `ROLE_` in front. */
  readonly roles?: readonly string[];
  /** What the user's token may be used for. */
  readonly scopes?: readonly string[];
}

export const CLAIM_OPTIONS = {
  /** The claims that hold a user's roles, such as `realm_access.roles`. Default: `roles` and `authorities`. */
  rolesClaim: option.list({ key: 'roles-claim' }),
  /** The claim that holds a token's scopes. Default: `scope`, or else `scp`. */
  scopesClaim: option.text({ key: 'scopes-claim' }),
  /** The claim that names the user. Default: `sub`. */
  nameClaim: option.text({ key: 'name-claim' }),
};

export interface ClaimNames extends OptionsOf<typeof CLAIM_OPTIONS> {}

// prettier-ignore
export const SPRING_CLAIM_SETTINGS = {
  nameClaim: { key: `${SPRING_JWT}.principal-claim-name`, type: 'text', about: 'The same as `name-claim`.' },
  claim: { key: `${SPRING_JWT}.authorities-claim-name`, type: 'text', about: 'The same as `scopes-claim`, or as `roles-claim` if the prefix is `ROLE_` or empty.' },
  prefix: { key: `${SPRING_JWT}.authority-prefix`, type: 'list', mayBeEmpty: true, about: 'Default `SCOPE_`.' },
} as const satisfies SettingsSchema;

/** `prefix` ends in a dot. */
export function claimNamesFrom(settings: SettingsReader, prefix: string): ClaimNames {
  const { nameClaim, claim, prefix: [authority = ''] = ['SCOPE_'] } = settings.read(SPRING_CLAIM_SETTINGS);
  const spring = authority === 'SCOPE_' ? { scopesClaim: claim } : { rolesClaim: claim ? [claim] : ['scope', 'scp'] };
  return { nameClaim, ...spring, ...readOptions(settings, CLAIM_OPTIONS, { prefix }) };
}

export function userOf(
  claims: Claims,
  { rolesClaim = ['roles', 'authorities'], scopesClaim, nameClaim }: ClaimNames,
): User {
  const name = claimAt(claims, nameClaim ?? 'sub');
  return {
    name: typeof name === 'string' || typeof name === 'number' ? String(name) : '',
    claims,
    roles: rolesClaim.flatMap((claim) => itemsOf(claimAt(claims, claim))).map(plainRole),
    scopes: itemsOf(scopesClaim === undefined ? (claims.scope ?? claims.scp) : claimAt(claims, scopesClaim)),
  };
}

export function plainRole(role: string): string {
  return role.replace(/^ROLE_/, '');
}

/** A dot leads into an object, unless it is part of a name, as in `https://example.com/roles`. */
export function claimAt(claims: unknown, path: string): unknown {
  if (!isObject(claims)) return undefined;
  for (let end = path.length; end > 0; end = path.lastIndexOf('.', end - 1)) {
    const name = path.slice(0, end);
    if (Object.hasOwn(claims, name))
      return end === path.length ? claims[name] : claimAt(claims[name], path.slice(end + 1));
  }
  return undefined;
}

/** A list, or words in one text. Spring writes each of its authorities as an object. */
export function itemsOf(claim: unknown): string[] {
  if (typeof claim === 'string') return claim.match(/[^\s,]+/g) ?? [];
  const items: unknown[] = Array.isArray(claim) ? claim : [];
  return items.map((item) => (isObject(item) ? item.authority : item)).filter((item) => typeof item === 'string');
}
