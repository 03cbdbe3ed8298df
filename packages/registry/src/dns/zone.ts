import type { Application, Instance } from '@rollcall/core';
import { SHARE_KEY } from '@rollcall/core/model';
import type { Answer } from 'dns-packet';
import type { Registry } from '../leases/registry';
import type { DnsOutcome, ResolvedDnsOptions } from './options';
import { type Address, addressOf, addressOfLabel, type Target, targetOf } from './targets';

const MAX_WEIGHT = 65_535;
/** HAProxy divides a weight by this, and rounds up. */
const HAPROXY_STEP = 256;

/** A record, and for an SRV or NS record the address of its target. */
export interface Entry {
  readonly answer: Answer;
  readonly additional?: Answer;
}

export interface NameRecords {
  readonly rcode: DnsOutcome;
  /** Made as they are taken, as few of a large app's may fit. Undefined if there are none. */
  readonly entries?: Iterable<Entry>;
}

/** Items that are handed out from a later start each time. */
class Rotation<Item> {
  constructor(
    readonly items: readonly Item[],
    private turn: number,
  ) {}

  *next<Made>(make: (item: Item) => Made): Generator<Made> {
    const { items } = this;
    const first = this.turn++;
    for (let step = 0; step < items.length; step++) yield make(items[(first + step) % items.length] as Item);
  }
}

/** Each type has its own turns, as resolvers ask for A and AAAA in pairs. */
interface AppRecords {
  A: Rotation<Address>;
  AAAA: Rotation<Address>;
  SRV: Rotation<Target>;
}

/** The registry as DNS records. */
export class Zone {
  readonly #registry: Registry;
  readonly #options: ResolvedDnsOptions;
  readonly #records = new WeakMap<Application, AppRecords>();
  readonly #targets = new WeakMap<Instance, Target | undefined>();
  #builds = 0;

  constructor(registry: Registry, options: ResolvedDnsOptions) {
    this.#registry = registry;
    this.#options = options;
  }

  /** It goes with every empty answer, and says for how long that may be remembered. */
  get soa(): Answer {
    const { domain, ttlSecs } = this.#options;
    const data = {
      mname: this.#serverName,
      rname: domain,
      serial: 1,
      refresh: 3_600,
      retry: 600,
      expire: 86_400,
      minimum: ttlSecs,
    };
    return { type: 'SOA', name: domain, ttl: ttlSecs, data };
  }

  get #serverName(): string {
    return `ns.${this.#options.domain}`;
  }

  /**
   * Records repeat the name in the case in which it was asked, which some resolvers check. `ownAddress` is the one that
   * the query came to, which is the name server's address as far as that caller is concerned.
   */
  find(name: string, type: string, ownAddress: string | undefined): NameRecords {
    const { domain } = this.#options;
    const lower = name.toLowerCase();
    if (lower === domain) return { rcode: 'NOERROR', entries: this.#apexEntries(name, type, ownAddress) };
    if (lower === this.#serverName) {
      const own = addressOf(ownAddress ?? '');
      return own ? this.#findAddress(name, type, own) : { rcode: 'SERVFAIL' };
    }
    if (!lower.endsWith(`.${domain}`)) return { rcode: 'REFUSED' };
    const labels = lower.slice(0, -domain.length - 1).split('.');
    const branch = labels.pop();
    if (branch !== 'service' && branch !== 'addr') return { rcode: 'NXDOMAIN' };
    if (labels.length === 0) return { rcode: 'NOERROR' };
    if (branch === 'service') return this.#findApp(name, labels.join('.'), type);

    const address = addressOfLabel(labels.join('.'));
    return address ? this.#findAddress(name, type, address) : { rcode: 'NXDOMAIN' };
  }

  #apexEntries(name: string, type: string, ownAddress: string | undefined): Entry[] | undefined {
    if (type === 'SOA') return [{ answer: this.soa }];
    if (type !== 'NS') return undefined;
    const own = addressOf(ownAddress ?? '');
    const answer: Answer = { type, name, ttl: this.#options.ttlSecs, data: this.#serverName };
    return [{ answer, additional: own && this.#addressRecord(this.#serverName, own) }];
  }

  #findAddress(name: string, type: string, address: Address): NameRecords {
    return {
      rcode: 'NOERROR',
      entries: address.type === type ? [{ answer: this.#addressRecord(name, address) }] : undefined,
    };
  }

  #findApp(name: string, path: string, type: string): NameRecords {
    const { read, isCopying, recoveryRemainingMs } = this.#registry;
    // HAProxy and nginx write an SRV name as RFC 2782 does: _orders._tcp, or _http._tcp.orders.
    const [, service, host] = /^(?:_(.+)\.)?_tcp(?:\.(.+))?$/.exec(path) ?? [];
    const application = read.application(path) ?? read.application(host ?? service ?? '');
    const records = application && this.#recordsOf(application);
    if (records && type === 'SRV' && records.SRV.items.length > 0) {
      return { rcode: 'NOERROR', entries: records.SRV.next((target) => this.#srvEntry(name, target)) };
    }
    if (records && (type === 'A' || type === 'AAAA') && records[type].items.length > 0) {
      return {
        rcode: 'NOERROR',
        entries: records[type].next((address) => ({ answer: this.#addressRecord(name, address) })),
      };
    }
    const hasAny =
      records !== undefined && [records.A, records.AAAA, records.SRV].some(({ items }) => items.length > 0);
    if (!hasAny && (isCopying || recoveryRemainingMs > 0)) return { rcode: 'SERVFAIL' };
    return { rcode: application || this.#hasNamesUnder(path) ? 'NOERROR' : 'NXDOMAIN' };
  }

  /** A resolver that asks label by label gives up at NXDOMAIN, and would never reach `orders.v2`. */
  #hasNamesUnder(path: string): boolean {
    const suffix = `.${path.toUpperCase()}`;
    for (const app of this.#registry.internals.replica.leasesByApp().keys()) if (app.endsWith(suffix)) return true;
    return path === '_tcp';
  }

  #recordsOf(application: Application): AppRecords {
    let records = this.#records.get(application);
    if (records) return records;
    const up = application.instances.filter(({ status }) => status === 'UP');
    const listed = up.flatMap((instance) => this.#targetOf(instance) ?? []);
    const targets = up.some(({ metadata }) => SHARE_KEY in metadata) ? spread(listed) : listed;
    // An address alone has no weight, so only leaving it out keeps calls away.
    const weighty = targets.filter(({ weight }) => weight > 0);
    const addresses = distinct(
      (weighty.length > 0 ? weighty : targets).flatMap(({ address }) => address ?? []),
      ({ label }) => label,
    );
    const callable = targets.filter(({ port }) => port !== undefined);
    // An app that changes between every two queries must not start with the same instance each time.
    const turn = this.#builds++;
    const ofType = (wanted: Address['type']): Address[] => addresses.filter(({ type }) => type === wanted);
    const sockets = distinct(callable, ({ address, hostName, port = 0 }) => `${address?.label ?? hostName} ${port}`);
    records = {
      A: new Rotation(ofType('A'), turn),
      AAAA: new Rotation(ofType('AAAA'), turn),
      SRV: new Rotation(sockets, turn),
    };
    this.#records.set(application, records);
    return records;
  }

  #targetOf(instance: Instance): Target | undefined {
    if (!this.#targets.has(instance)) this.#targets.set(instance, targetOf(instance));
    return this.#targets.get(instance);
  }

  #addressRecord(name: string, { type, text }: Address): Answer {
    return { type, name, ttl: this.#options.ttlSecs, data: text };
  }

  #srvEntry(name: string, { address, hostName, port = 0, weight }: Target): Entry {
    const { domain, ttlSecs } = this.#options;
    const target = address ? `${address.label}.addr.${domain}` : hostName;
    return {
      answer: {
        type: 'SRV',
        name,
        ttl: ttlSecs,
        data: { priority: 1, weight: Math.min(MAX_WEIGHT, weight), port, target },
      },
      additional: address && this.#addressRecord(target, address),
    };
  }
}

/** Stretches the weights of a split, so that HAProxy's steps keep their proportions. */
function spread(targets: readonly Target[]): Target[] {
  const heaviest = targets.reduce((most, { weight }) => Math.max(most, weight), 1);
  const scale = Math.min(HAPROXY_STEP, (MAX_WEIGHT + 1 - HAPROXY_STEP) / heaviest);
  const stepped = (weight: number): number => HAPROXY_STEP * Math.max(1, Math.round((weight * scale) / HAPROXY_STEP));
  return targets.map((target) => ({ ...target, weight: target.weight > 0 ? stepped(target.weight) : 0 }));
}

function distinct<Item>(items: readonly Item[], keyOf: (item: Item) => string): Item[] {
  return [...new Map(items.map((item) => [keyOf(item), item])).values()];
}
