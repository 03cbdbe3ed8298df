/** Names the version that a request would like to be served by. */
export const VERSION_HEADER = 'x-version';
/** Set by a gateway to a stranger's `x-version`, which still passes through, as it may be the app's own API version. */
export const UNTRUSTED_VERSION_HEADER = 'x-rollcall-untrusted-version';
/** A longer one names no version, so the marker need hold no more of it. */
export const MAX_VERSION_LENGTH = 256;

/** The version that a request asks for, unless a gateway has distrusted it. Header names are in lower case. */
export function askedVersion(
  headers: Readonly<Record<string, unknown>> | undefined,
  name = VERSION_HEADER,
): string | undefined {
  const given = headers?.[name];
  // A route's filter adds its value behind the caller's.
  const version: unknown = Array.isArray(given) ? given.at(-1) : given;
  if (typeof version !== 'string' || version === '' || version.length > MAX_VERSION_LENGTH) return undefined;
  return name === VERSION_HEADER && version === headers?.[UNTRUSTED_VERSION_HEADER] ? undefined : version;
}
