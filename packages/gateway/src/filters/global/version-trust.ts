// Whose `x-version` may choose a version. A stranger's is not removed, as it may be the app's own API version. It is
// marked, and every balancer down the chain ignores a version that equals the marker.
import { compileRanges } from '@rollcall/core/addresses';
import { MAX_VERSION_LENGTH, UNTRUSTED_VERSION_HEADER, VERSION_HEADER } from '@rollcall/core/model';
import { option, type Resolved } from '@rollcall/core/options';
import { plainRole } from '@rollcall/identity';
import type { RequestHeaders } from '@rollcall/wire/messages';
import type { RequestContext } from '../../request/context';
import type { Filter } from '../../request/filter';

export const VERSION_TRUST_OPTIONS = {
  /** Addresses and CIDR ranges of the callers whose `x-version` chooses a version. Default: none. */
  versionAddresses: option.list({ default: [], key: 'rollcall.gateway.x-version.addresses' }),
  /** The roles whose `x-version` chooses a version, from any address. Default: none. */
  versionRoles: option.list({ default: [], key: 'rollcall.gateway.x-version.roles' }),
};

export type VersionTrust = Resolved<typeof VERSION_TRUST_OPTIONS>;

/** For a request whose caller's address is known. A trusted caller's marker stays, as it may be another gateway. */
export function versionMarking({ versionAddresses }: VersionTrust): (context: RequestContext) => void {
  const isTrusted = compileRanges(versionAddresses);
  return ({ request: { headers }, clientAddress }) => {
    const version = headers[VERSION_HEADER];
    if ((version ?? headers[UNTRUSTED_VERSION_HEADER]) === undefined || isTrusted(clientAddress)) return;
    // A marker of the stranger's own could undo a version that a service sets.
    if (version === undefined) trustVersion(headers);
    else headers[UNTRUSTED_VERSION_HEADER] = String(version).slice(0, MAX_VERSION_LENGTH);
  };
}

export function trustVersion(headers: RequestHeaders): void {
  Reflect.deleteProperty(headers, UNTRUSTED_VERSION_HEADER);
}

/** Takes the marker off again, once the guards have said who is calling. */
export function versionByRole({ versionRoles }: VersionTrust): Filter | undefined {
  if (versionRoles.length === 0) return undefined;
  const trusted = new Set(versionRoles.map(plainRole));
  return {
    name: 'version-by-role',
    type: 'pre',
    order: -450,
    shouldFilter: ({ request }) => request.headers[VERSION_HEADER] !== undefined,
    run({ request, user }) {
      if (user?.roles?.some((role) => trusted.has(plainRole(role)))) trustVersion(request.headers);
    },
  };
}
