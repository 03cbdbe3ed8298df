import type { Instance } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { keyOf, placementOf, versionOf, weightOf } from '@rollcall/core/model';
import { covers, type Drain, describeOrder, type OrderTerms, type Split } from '@rollcall/core/orders';
import { ERRORS, totalOf } from '@rollcall/core/traffic';
import { sendsReports } from '../circuits/instance-streams';
import { isMirrored } from '../leases/held-lease';
import { weigh, withOwnWeight } from '../leases/orders/weights';
import type { Registry } from '../leases/registry';
import type { Overview } from '../overview/types';
import { isAiling } from '../overview/versions';
import { listed } from '../overview/words';

/** An instance is known to be failing once this many of its calls in ten seconds have, and this share. */
const FAILING = { calls: 3, share: 0.1 };

/** What an order would do to the fleet as it is now. */
export class OrderReview {
  constructor(
    private readonly registry: Registry,
    private readonly overview: Overview,
  ) {}

  /** Why it must be confirmed, if it must. */
  danger(terms: OrderTerms): string | undefined {
    return terms.kind === 'release' ? undefined : (this.#stranding(terms) ?? this.#waking(terms));
  }

  #stranding(terms: Drain | Split): string | undefined {
    const failing = this.#failing();
    const stranded = this.#appsOf(terms).flatMap(({ name, instances }) => {
      const up = upOf(instances);
      const left = terms.kind === 'drain' ? leftByDrain(up, terms) : leftBySplit(up, terms);
      return left?.every(failing) ? { name, left } : [];
    });
    if (stranded.length === 0) return undefined;
    const sick = stranded.flatMap(({ left }) => left.map(({ id }) => id));
    const why = sick.length > 0 ? `, as ${listed(sick)} ${sick.length === 1 ? 'is' : 'are'} failing` : '';
    return `That would leave ${listed(stranded.map(({ name }) => name))} with no working instance${why}.`;
  }

  /** A version that was taken back, or that a release has replaced, must not get calls again by an oversight. */
  #waking(terms: Drain | Split): string | undefined {
    const woken = this.#appsOf(terms).flatMap(({ name, instances }) => {
      const inForce = this.registry.internals.orders.of('split', name);
      return inForce ? wokenBy(terms, upOf(instances), inForce).map((version) => `${name} ${version}`.trim()) : [];
    });
    if (woken.length === 0) return undefined;
    const remedy = terms.kind === 'split' ? 'Give it a share of 0 here too' : 'Drain it first';
    return `That would send calls to ${listed(woken)}, which the split in force holds back. ${remedy} to prevent that.`;
  }

  /** For an order that has been given. */
  notesOn(terms: OrderTerms): string[] {
    const instances = this.#appsOf(terms).flatMap((app) => app.instances);
    const orderless = this.registry.internals.links().filter(({ lacksOrders }) => lacksOrders);
    const through = `through ${listed(orderless.map(({ address }) => address))}`;
    if (terms.kind === 'drain') {
      const isIdle = !instances.some((instance) => covers(terms, placementOf(instance)));
      return isIdle ? ['No instance matches it now. It holds for those that register later.'] : [];
    }
    const named = terms.kind === 'split' ? terms.shares : [terms];
    const up = new Set(instances.filter(({ status }) => status === 'UP').map(versionOf));
    const missing = named.filter(({ version }) => !up.has(version)).map(({ version }) => quote(version));
    const others = [...up].filter((version) => version !== '').map(quote);
    return [
      missing.length > 0 &&
        `No instance of version ${listed(missing)} is up${others.length > 0 ? `; there is ${listed(others)}` : ''}.`,
      ...named.flatMap(({ version }) =>
        up.has(version) ? [] : this.stillDrained({ kind: 'drain', app: terms.app, version }),
      ),
      ...this.#notesOnCallers(terms.app),
      orderless.length > 0 && `A registry node that is linked ${through} knows no splits, and nor do its callers.`,
    ].filter((note) => typeof note === 'string');
  }

  /** The drains in force on the instances that this one would cover. */
  stillDrained(lifted: Drain): string[] {
    const { orders } = this.registry.internals;
    const freed = this.#appsOf(lifted).flatMap(({ instances }) =>
      instances.map(placementOf).filter((each) => covers(lifted, each)),
    );
    const others = new Set(freed.flatMap((each) => orders.drainsFor(each.app).filter((drain) => covers(drain, each))));
    return Array.from(others, (drain) => `The ${describeOrder(drain)}, by ${drain.by}, still holds.`);
  }

  #notesOnCallers(app: string): string[] {
    const callers = this.overview.edges.filter(({ to }) => to === app);
    const hashing = callers.filter(({ ignoresWeights }) => ignoresWeights).map(({ from }) => from);
    const others = this.registry.read.applications().applications.filter(({ name }) => name !== app);
    const appsWith = (isMeant: (instance: Instance) => boolean): string[] =>
      others.filter(({ instances }) => instances.some(isMeant)).map(({ name }) => name);
    const mirrored = appsWith(isMirrored);
    const foreign = appsWith((instance) => !isMirrored(instance) && !sendsReports(instance));
    const known = foreign.filter((name) => callers.some(({ from }) => from === name));
    const possible = foreign.filter((name) => !known.includes(name));
    const unless = 'cannot follow the shares without weighted balancing, which Spring has and Ribbon lacks';
    return [
      hashing.length > 0 && `${listed(hashing)} cannot follow the shares, as the rule there goes by the request.`,
      known.length > 0 && `${listed(known)} ${unless}.`,
      possible.length > 0 && `Any calls from ${listed(possible)}, which send no reports, ${unless}.`,
      mirrored.length > 0 &&
        `Any calls from ${listed(mirrored)}, which are mirrored, follow the shares only through a gateway or a client of this registry.`,
    ].filter((note) => typeof note === 'string');
  }

  #appsOf({ app }: OrderTerms) {
    const { read } = this.registry;
    return app === undefined
      ? read.applications().applications
      : [read.application(app)].flatMap((found) => found ?? []);
  }

  #failing(): (instance: Instance) => boolean {
    const { reports } = this.registry.internals;
    const troubles = new Map(this.overview.troubles.map((trouble) => [keyOf(trouble), trouble]));
    const late = new Set(this.registry.silentInstances().map(keyOf));
    const isMuch = (failures: number, calls: number): boolean =>
      failures >= Math.max(FAILING.calls, FAILING.share * calls);
    return (instance) => {
      const trouble = troubles.get(keyOf(instance));
      const service = this.overview.services.find(({ name }) => name === instance.app);
      const { up = 1, traffic } =
        service?.versions?.find(({ version }) => version === versionOf(instance)) ?? service ?? {};
      const own = reports
        .hearing(instance, reports.nowMs())
        ?.report?.traffic.find(({ type }) => type === 'RollcallServed');
      const outcomes = own?.outcomes ?? [];
      return (
        late.has(keyOf(instance)) ||
        (trouble !== undefined && (isAiling(trouble) || isMuch(trouble.failures, (traffic?.calls ?? 0) / up))) ||
        isMuch(totalOf(outcomes.filter(([outcome]) => ERRORS.includes(outcome))), totalOf(outcomes))
      );
    };
  }
}

function upOf(instances: readonly Instance[]): Instance[] {
  return instances.filter(({ status }) => status === 'UP').map(withOwnWeight);
}

/** The versions that stand by, and would get calls though the order does not name them. */
function wokenBy(terms: Drain | Split, up: readonly Instance[], inForce: Split): string[] {
  const isSplit = terms.kind === 'split';
  const before = weigh(up, inForce.shares, undefined);
  const after = weigh(isSplit ? up : (leftByDrain(up, terms) ?? up), (isSplit ? terms : inForce).shares, undefined);
  const shareIn = ({ shares }: Split, version: string) => shares.find((share) => share.version === version)?.percent;
  // Whoever takes calls from the version that has them means the older ones to get them.
  const isGoingBack = !isSplit || terms.shares.some(({ version }) => before.has(version));
  return [...after.keys()].filter(
    (version) =>
      !before.has(version) &&
      !(isSplit && shareIn(terms, version)) &&
      (!isGoingBack || shareIn(inForce, version) === 0),
  );
}

/** Undefined if it takes out none that is up. One that weighs 0, such as a laptop, is not meant for the others' calls. */
function leftByDrain(up: readonly Instance[], drain: Drain): Instance[] | undefined {
  const left = up.filter((instance) => !covers(drain, placementOf(instance)));
  return left.length === up.length ? undefined : left.filter((instance) => weightOf(instance) > 0);
}

/** Undefined if it keeps calls from none. */
function leftBySplit(up: readonly Instance[], { shares }: Split): Instance[] | undefined {
  const weighing = weigh(up, shares, undefined);
  const left = up.filter((instance) => weighing.has(versionOf(instance)));
  return left.length === up.length ? undefined : left;
}
