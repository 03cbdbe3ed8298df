import { Emitter, RollcallError } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { quote } from '@rollcall/core/errors';
import { checkOptions, option, type OptionsOf, pickOptions, resolveOptions } from '@rollcall/core/options';
import { relaxed } from '@rollcall/core/settings';
import { TrafficBook } from '@rollcall/core/traffic';
import { Breaker } from './breaker';
import {
  Collapser,
  COLLAPSER_TUNING_OPTIONS,
  type CollapserOptions,
  type CollapserTuning,
  resolveCollapserTuning,
} from './collapser';
import { type BreakerOptions, resolveTuning, type Tuning, TUNING_OPTIONS } from './options';
import type { BreakerEvents } from './outcomes';
import { Pool, POOL_TUNING_OPTIONS, type PoolTuning, resolvePoolTuning } from './pool';

export const BREAKER_SETTINGS_OPTIONS = {
  /** Tuning for breakers by name, and under `default` for all. */
  commands: option.each<Readonly<Record<string, Tuning>>>(TUNING_OPTIONS),
  /** The same for pools. */
  pools: option.each<Readonly<Record<string, PoolTuning>>>(POOL_TUNING_OPTIONS),
  /** The same for collapsers. */
  collapsers: option.each<Readonly<Record<string, CollapserTuning>>>(COLLAPSER_TUNING_OPTIONS),
};

/** Tuning by name, in any case. The name `default` stands for all. */
export interface BreakerSettings extends OptionsOf<typeof BREAKER_SETTINGS_OPTIONS> {}

export const BREAKERS_OPTIONS = { ...BREAKER_SETTINGS_OPTIONS, logger: option.logger, clock: option.clock };

export interface BreakersOptions extends OptionsOf<typeof BREAKERS_OPTIONS> {}

/** What a client starts from. `unlessTuned` holds only while neither the code nor the settings tune that breaker. */
export type Baseline = Tuning & { unlessTuned?: Tuning };

interface Member<Made, Tuned> {
  made: Made;
  /** Its tuning under the present settings. */
  tuningOf: (settings: BreakerSettings) => Tuned;
}

export type Snapshot = ReturnType<Breakers['snapshot']>;

/** What a collapser shows to those who do not know its types. */
type AnyCollapser = Pick<Collapser<unknown, unknown>, 'configure' | 'snapshot'>;

/**
 * A program's breakers, pools and collapsers by name: one place to tune them, hook into them and report on them.
 * As in Hystrix, a setting for the name beats the code, which beats the `default` setting.
 */
export class Breakers extends Emitter<BreakerEvents & { removed: { name: string } }> {
  /** Where the calls of clients that are given these breakers are counted for the dashboard. */
  readonly traffic = new TrafficBook();
  readonly #commands = new Map<
    string,
    Member<Breaker, Tuning> & { base: { tuning?: Baseline }; release: () => void }
  >();
  readonly #pools = new Map<string, Member<Pool, PoolTuning>>();
  readonly #collapsers = new Map<string, Member<AnyCollapser, CollapserTuning>>();
  readonly #shared: Pick<BreakersOptions, 'logger' | 'clock'>;
  #settings: BreakerSettings = {};

  constructor(options: BreakersOptions = {}) {
    const { logger, clock, ...settings } = resolveOptions('Breakers', BREAKERS_OPTIONS, options);
    super(logger);
    this.#shared = { logger, clock };
    this.configure(settings);
  }

  /** The breaker of that name, created from these options if it is new. `baseline` yields even to `default`. */
  command(options: BreakerOptions, baseline?: Baseline): Breaker {
    return this.#commands.get(options.name)?.made ?? this.#createCommand(options, baseline);
  }

  /** Replaces the `baseline` of a breaker that exists. */
  rebase(name: string, baseline: Baseline): void {
    const member = this.#commands.get(name);
    if (!member) return;
    member.base.tuning = baseline;
    member.made.configure(member.tuningOf(this.#settings));
  }

  #createCommand(options: BreakerOptions, baseline: Baseline | undefined): Breaker {
    const { name, group = name, pool, isCallerError, logger, clock, ...coded } = options;
    const base = { tuning: baseline };
    // A client's deadline is no tuning of its circuit.
    const isTunedInCode = Object.entries<unknown>(coded).some(
      ([key, value]) => value !== undefined && key !== 'timeoutMs',
    );
    const tuningOf = ({ commands }: BreakerSettings): Tuning => {
      const { unlessTuned, ...tuning } = base.tuning ?? {};
      const [forAll, forName] = [named(commands, 'default'), named(commands, name)];
      const untuned = isTunedInCode || forAll || forName ? undefined : unlessTuned;
      return resolveTuning({ poolKey: group }, untuned, tuning, forAll, pool && { isolation: 'pool' }, coded, forName);
    };
    const own = { name, group, pool, isCallerError, ...layered(this.#shared, { logger, clock }) };
    const made = new Breaker({ ...own, ...tuningOf(this.#settings) }, (key) => this.pool(key));
    const removers = (['start', 'outcome', 'fallback', 'state'] as const).map((event) =>
      made.on(event, (payload) => {
        this.emit(event, payload);
      }),
    );
    const release = (): void => {
      for (const remove of removers) remove();
    };
    this.#commands.set(name, { made, tuningOf, base, release });
    return made;
  }

  /** The pool of that key, created with this tuning if it is new. */
  pool(name: string, coded?: PoolTuning): Pool {
    const known = this.#pools.get(name);
    if (known) return known.made;
    const tuningOf = ({ pools }: BreakerSettings): PoolTuning =>
      resolvePoolTuning(named(pools, 'default'), coded, named(pools, name));
    const made = new Pool({ name, clock: this.#shared.clock, ...tuningOf(this.#settings) });
    this.#pools.set(name, { made, tuningOf });
    return made;
  }

  collapser<Key, Value>(options: CollapserOptions<Key, Value>): Collapser<Key, Value> {
    const { name, breaker = this.command({ name }) } = options;
    if (this.#collapsers.has(name))
      throw new RollcallError('INVALID_OPTION', `There is already a collapser named ${quote(name)}.`);
    const tuningOf = ({ collapsers }: BreakerSettings): CollapserTuning =>
      resolveCollapserTuning(
        named(collapsers, 'default'),
        pickOptions(COLLAPSER_TUNING_OPTIONS, options),
        named(collapsers, name),
      );
    const made = new Collapser({ clock: this.#shared.clock, ...options, ...tuningOf(this.#settings), breaker });
    this.#collapsers.set(name, { made, tuningOf });
    return made;
  }

  /** Stops reporting on a breaker, and frees its name. */
  remove(name: string): void {
    this.#commands.get(name)?.release();
    if (this.#commands.delete(name)) this.emit('removed', { name });
  }

  /** Replaces the settings, for what exists and what is to come. A bad value changes nothing. */
  configure(settings: BreakerSettings): void {
    checkOptions('Breakers', BREAKER_SETTINGS_OPTIONS, settings);
    this.#settings = settings;
    for (const { made, tuningOf } of this.#commands.values()) made.configure(tuningOf(settings));
    for (const { made, tuningOf } of this.#pools.values()) made.configure(tuningOf(settings));
    for (const { made, tuningOf } of this.#collapsers.values()) made.configure(tuningOf(settings));
  }

  /** @internal Much cheaper than a snapshot, which works out every breaker's percentiles. */
  levels() {
    return {
      commands: Array.from(this.#commands.values(), ({ made: { name, state, command } }) => ({
        name,
        state,
        active: command.active,
      })),
      pools: Array.from(this.#pools.values(), ({ made }) => made.snapshot()),
    };
  }

  /** @internal */
  allCommands(): Breaker[] {
    return Array.from(this.#commands.values(), ({ made }) => made);
  }

  snapshot() {
    return {
      commands: this.allCommands().map((made) => made.snapshot()),
      pools: Array.from(this.#pools.values(), ({ made }) => made.snapshot()),
      collapsers: Array.from(this.#collapsers.values(), ({ made }) => made.snapshot()),
    };
  }
}

/** Feign's keys end in the method's parameter types, which ours do not have. */
function named<Tuned>(all: Readonly<Record<string, Tuned>> | undefined, name: string): Tuned | undefined {
  const bare = (key: string): string => relaxed(key.replace(/\(.*\)$/, ''));
  return Object.entries(all ?? {}).find(([key]) => bare(key) === bare(name))?.[1];
}
