// Operators' orders. Each is about a kind of instance, and so holds for those that register later too. The dashboard
// bundles this file, so it imports nothing.

/** Takes out of service each instance that has all that it names. Only one for a zone may leave out the app. */
export interface Drain {
  kind: 'drain';
  app?: string;
  id?: string;
  version?: string;
  zone?: string;
}

export interface Share {
  version: string;
  percent: number;
}

/** Gives versions their shares of an app's calls. What is left goes to the versions that it does not name. */
export interface Split {
  kind: 'split';
  app: string;
  shares: Share[];
}

/** Gives one version its share before any split does. It lapses unless it is given again every few seconds. */
export interface Release extends Share {
  kind: 'release';
  app: string;
  /** Tells one run of the command from another. */
  run: string;
  /** A sentence on how it is going. */
  progress?: string;
}

export type OrderTerms = Drain | Split | Release;

export type Order = OrderTerms & {
  /** The name of the user or the token, or the address of a caller at an open registry. */
  by: string;
  atMs: number;
  why?: string;
};

/** What a registry answers when an order is given or lifted. */
export interface OrderReceipt {
  /** Absent if there was none to lift. */
  order?: Order;
  /** Sentences on what the order does not do, such as which callers cannot follow it. */
  notes: string[];
  /** For a release: how each version has done in the last ten seconds. */
  samples?: VersionSample[];
}

export interface VersionSample {
  version: string;
  up: number;
  /** Those of them that callers have set aside, or that have fallen silent. */
  ailing: number;
  /** Of all its tries, from 0 to 1. */
  failedShare: number;
  /** Those that chance alone sent to it while every version was in use, by which versions can fairly be compared. */
  tries: number;
  failures: number;
  /** Milliseconds, and how many of all its tries took about that long. */
  latency: [ms: number, tries: number][];
}

/** A release that has not been given again for this long has lost its command. */
export const RELEASE_LEASE_MS = 15_000;

/** The header of a 409 which only asks that the order be confirmed. */
export const CONFIRM_HEADER = 'x-rollcall-confirm';

/** What a drain looks at. */
export interface Placement {
  app: string;
  id: string;
  version: string | undefined;
  zone: string | undefined;
}

export function covers(drain: Drain, { app, id, version, zone }: Placement): boolean {
  return (
    (drain.app === undefined || drain.app === app) &&
    (drain.id === undefined || drain.id === id) &&
    (drain.version === undefined || drain.version === version) &&
    // Callers take a zone's name in any case.
    (drain.zone === undefined || drain.zone.toLowerCase() === zone?.toLowerCase())
  );
}

/** An app has one split and one release. Each drain is apart from the others, so that lifting one lifts no other. */
export function keyOfOrder(terms: Drain | Pick<OrderTerms, 'kind' | 'app'>): string {
  const { kind, app, id, version, zone } = { ...terms } as Drain;
  return JSON.stringify(terms.kind === 'drain' ? [kind, app, id, version, zone?.toLowerCase()] : [kind, app]);
}

/** Such as `drain of ORDERS in zone eu-1`, `split of ORDERS (2.0.0=5%)` or `release of ORDERS 2.0.0 at 25%`. */
export function describeOrder(terms: OrderTerms): string {
  if (terms.kind === 'release') return `release of ${terms.app} ${terms.version} at ${terms.percent}%`;
  if (terms.kind === 'split')
    return `split of ${terms.app} (${terms.shares.map(({ version, percent }) => `${version}=${percent}%`).join(', ')})`;
  const { app = 'every app', id, version, zone } = terms;
  const parts = [id && `instance ${id} of`, app, version && `version ${version}`, zone && `in zone ${zone}`];
  return `drain of ${parts.filter(Boolean).join(' ')}`;
}
