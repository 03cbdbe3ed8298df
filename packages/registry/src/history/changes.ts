import { randomUUID } from 'node:crypto';
import type { Change, InstanceKey } from '@rollcall/core';
import type { Registry } from '../leases/registry';
import { count, lasting, listed } from '../overview/words';
import type { Entries, Entry } from './entries';
import { wordsForOrder } from './order-entries';
import { statedVersionOf, Versions } from './versions';

/** The same change to more instances of an app within this time adds to one entry. */
const TOGETHER_MS = 30_000;
const MAX_GROUPS = 2_000;

/** What may happen to some instances of an app, and the words for it. */
const HAPPENINGS = {
  started: { type: 'instances', tone: 'info', say: (some: string) => `had ${some} start` },
  stopped: { type: 'instances', tone: 'info', say: (some: string) => `had ${some} sign off` },
  evicted: { type: 'instances', tone: 'warn', say: (some: string) => `had ${some} dropped for lack of heartbeats` },
  drained: { type: 'drain', tone: 'info', say: (some: string) => `had ${some} taken out of service` },
  undrained: { type: 'drain', tone: 'info', say: (some: string) => `had ${some} put back into service` },
  reloaded: { type: 'reload', tone: 'info', say: (some: string) => `reloaded its settings on ${some}` },
  refused: { type: 'reload', tone: 'warn', say: (some: string) => `refused edited settings on ${some}` },
} as const;

/** Notes what changes in the fleet, as that is often the cause of a problem. */
export class Changes {
  readonly #groups = new Map<string, { entry: Entry; ids: Set<string>; fewest: number }>();
  readonly #versions = new Map<string, Versions>();
  readonly #unsubscribe: (() => void)[];

  constructor(
    private readonly registry: Registry,
    private readonly entries: Entries,
  ) {
    const { internals, read } = registry;
    for (const { instances } of read.applications().applications)
      for (const instance of instances) this.#versionsOf(instance.app).add(instance);
    this.#unsubscribe = [
      registry.on('change', this.#noteChange.bind(this)),
      registry.on('statusChanged', ({ instance, previous }) => {
        if (internals.isCopying) return;
        if (instance.status === 'OUT_OF_SERVICE') this.#note('drained', instance);
        else if (previous === 'OUT_OF_SERVICE') this.#note('undrained', instance);
      }),
      internals.on('reloaded', ({ reload, ...instance }) => {
        this.#note(reload.isRefused ? 'refused' : 'reloaded', instance, reload.agoMs);
      }),
      internals.on('order', (change) => {
        const words = internals.isCopying ? undefined : wordsForOrder(change);
        if (!words) return;
        this.entries.put(this.#entry(words));
        const { app, by, why } = change.entry;
        internals.logger[words.tone === 'warn' ? 'warn' : 'info'](
          { app, by, why, order: `${words.subject} ${words.text}` },
          'Order',
        );
      }),
      internals.on('paused', ({ lostMs }) => {
        this.noteOwn('registry', 'warn', `stood still for ${lasting(lostMs)}`, lostMs);
      }),
    ];
  }

  /** Something that happened to this node. */
  noteOwn(type: Entry['type'], tone: Entry['tone'], text: string, agoMs = 0): void {
    this.entries.put(this.#entry({ type, tone, subject: 'The registry', text }, agoMs));
  }

  close(): void {
    for (const unsubscribe of this.#unsubscribe) unsubscribe();
  }

  #noteChange({ type, instance, isReweighed }: Change): void {
    if (isReweighed) return;
    const { app } = instance;
    const isNewApp = !this.#versions.has(app);
    const versions = this.#versionsOf(app);
    // What is copied, or comes back after our restart, has not changed.
    const isNews = !this.registry.isCopying && this.registry.recoveryRemainingMs === 0;
    if (type === 'cancelled' || type === 'evicted') {
      versions.remove(instance);
      if (!this.registry.isCopying) this.#note(type === 'evicted' ? type : 'stopped', instance);
      return;
    }
    const [isKnown, version] = [versions.has(instance), statedVersionOf(instance)];
    const earlier = version === undefined || isNewApp || versions.runs(version) ? undefined : versions.running();
    versions.add(instance);
    if (!isNews) return;
    if (version !== undefined && earlier) {
      const cause = `It first appeared on ${instance.id}.${earlier.length > 0 ? ` Before, it had ${listed(earlier)}.` : ''}`;
      this.entries.put(
        this.#entry({ type: 'deploy', tone: 'info', subject: app, app, text: `got version ${version}`, cause }),
      );
    } else if (!isKnown) this.#note('started', instance);
  }

  #note(happening: keyof typeof HAPPENINGS, { app, id }: InstanceKey, agoMs = 0): void {
    const { type, tone, say } = HAPPENINGS[happening];
    const fresh = this.#entry({ type, tone, subject: app, app, text: '' }, agoMs);
    const key = `${happening} ${app}`;
    const last = this.#groups.get(key);
    const isTogether = last && Math.abs(fresh.atMs - last.entry.atMs) < TOGETHER_MS && !last.ids.has(id);
    const group = isTogether ? last : { entry: fresh, ids: new Set<string>(), fewest: Infinity };
    const { entry, ids } = group;
    ids.add(id);
    group.fewest = Math.min(group.fewest, this.registry.internals.replica.leasesByApp().get(app)?.size ?? 0);
    keepLatest(this.#groups, key, group);
    const tookMs = fresh.atMs - entry.atMs;
    const text = `${say(count(ids.size, 'instance'))}${tookMs >= 1_000 ? ` within ${lasting(tookMs)}` : ''}`;
    // This tells a rolling restart from an outage.
    const left = group.fewest === 0 ? ' That left none.' : ` That never left fewer than ${group.fewest}.`;
    const remark =
      happening === 'stopped' || happening === 'evicted'
        ? left
        : happening === 'refused'
          ? ' Its log has the reason.'
          : '';
    this.entries.put(Object.assign(entry, { text, cause: `${listed(ids)}.${remark}` }));
  }

  #entry(fields: Omit<Entry, 'id' | 'atMs' | 'affects'>, agoMs = 0): Entry {
    return {
      id: randomUUID(),
      atMs: Math.round(this.registry.internals.clock.wallMs() - agoMs),
      affects: [],
      ...fields,
    };
  }

  #versionsOf(app: string): Versions {
    const known = this.#versions.get(app);
    if (known) return known;
    if (this.#versions.size >= this.registry.read.count() + MAX_GROUPS)
      for (const name of this.#versions.keys()) if (!this.registry.read.application(name)) this.#versions.delete(name);
    const versions = new Versions();
    this.#versions.set(app, versions);
    return versions;
  }
}

function keepLatest<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.delete(key);
  map.set(key, value);
  for (const oldest of map.keys()) {
    if (map.size <= MAX_GROUPS) return;
    map.delete(oldest);
  }
}
