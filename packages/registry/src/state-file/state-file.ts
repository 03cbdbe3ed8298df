import { setImmediate as nextTurn } from 'node:timers/promises';
import { RollcallError } from '@rollcall/core';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { OutageLog } from '@rollcall/core/logging';
import { leaseLengthMs } from '@rollcall/core/model';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { pause } from '@rollcall/core/time';
import { type Body, bodyFrom } from '../http/pages';
import type { HeldLease } from '../leases/held-lease';
import type { Internals } from '../leases/internals';
import type { Entry } from '../leases/orders/order-book';
import { isLive } from '../leases/record/record-state';
import { wallMsOf } from '../leases/record/stamp';
import type { Registry } from '../leases/registry';
import type { Copy } from '../leases/replica';
import { type Disk, FileOnDisk } from './disk';
import { fileOf, readState, recordLines } from './format';

/** Changes come in bursts, and one write covers them all. */
const SAVE_DELAY_MS = 200;
const RETRY_MS = 1_000;
/** How many of the instances that cannot be restored are named in the log. */
const MAX_NAMED = 5;
/** They keep a peer's older file from bringing instances back, and are encoded at every save. */
const MAX_CANCELLATIONS = 10_000;

export const STATE_FILE_OPTIONS = {
  /** The file. Each node needs its own. */
  path: option.text({ required: true }),
  /**
   * `recent` restores an instance only if its lease could still be running. Operators' changes to the others wait until
   * those register again.
   */
  restores: option.choice(['all', 'recent'], { default: 'all' }),
  /** @internal In place of the file system. */
  disk: option.value<Disk>(),
};

export interface StateFileOptions extends OptionsOf<typeof STATE_FILE_OPTIONS> {}

/** Keeps a registry's instances and operators' changes in a file, and restores them. Reads wait until it has been started. */
export class StateFile {
  readonly #registry: Registry;
  readonly #internals: Internals;
  readonly #path: string;
  readonly #disk: Disk;
  readonly #restoresAll: boolean;
  readonly #outage: OutageLog;
  readonly #backEnd = { links: () => [], spares: () => false };
  /** The lines of each app that has not changed since it was saved. */
  readonly #lines = new Map<string, Promise<Body>>();
  readonly #stopping = new AbortController();
  #unsubscribe: (() => void) | undefined;
  #started: Promise<void> | undefined;
  #saving: Promise<void> | undefined;
  #hasChanges = false;
  #isFailing = false;

  constructor(registry: Registry, options: StateFileOptions) {
    if (!options.path) throw new RollcallError('INVALID_OPTION', 'Give the state file a path.');
    const { path, restores, disk } = resolveOptions('The state file', STATE_FILE_OPTIONS, options);
    this.#registry = registry;
    this.#internals = registry.internals;
    this.#path = path;
    this.#disk = disk ?? new FileOnDisk(path);
    this.#restoresAll = restores === 'all';
    this.#outage = new OutageLog(this.#internals.logger, `Saving the state file ${path}`);
    this.#internals.attach(this.#backEnd);
  }

  /** True while the last try at saving has failed. It is tried again every second. */
  get isFailing(): boolean {
    return this.#isFailing;
  }

  /** Rejects, and leaves the file as it is, if that is damaged, is of a later format, is in use or cannot be written. */
  start(): Promise<void> {
    return (this.#started ??= this.#start().catch(async (error: unknown) => {
      await this.#disk.release();
      throw error;
    }));
  }

  /** Saves what is still waiting. */
  async stop(): Promise<void> {
    await this.#started?.catch(() => undefined);
    this.#unsubscribe?.();
    this.#stopping.abort();
    await this.#saving;
    await this.#disk.release();
  }

  async #start(): Promise<void> {
    const unwritable = (cause: unknown): RollcallError =>
      this.#refusal(
        'START_FAILED',
        'cannot be written',
        cause,
        'name one in a folder that this user may write to (--state-file), or keep none (--no-state)',
      );
    const holder = await this.#disk.claim().catch((cause: unknown) => Promise.reject(unwritable(cause)));
    if (holder !== undefined)
      throw this.#refusal('START_FAILED', 'is in use by another registry', holder, 'give each node a file of its own');
    try {
      await this.#restore();
    } catch (cause) {
      const isLater = codeOf(cause) === 'NEWER_FORMAT';
      const remedy = `${isLater ? 'upgrade Rollcall' : 'mend it'}, or move it away to start empty`;
      throw this.#refusal(
        isLater ? 'NEWER_FORMAT' : 'START_FAILED',
        'cannot be used and is left untouched',
        cause,
        remedy,
      );
    }
    const noteChange = (): void => {
      this.#hasChanges = true;
      if (this.#unsubscribe) this.#saving ??= this.#saveWhileChanged();
    };
    const listeners = [
      this.#registry.on('change', ({ instance, isReweighed }) => {
        if (isReweighed) return;
        this.#lines.delete(instance.app);
        noteChange();
      }),
      this.#internals.on('order', ({ entry }) => {
        if (isKept(entry)) noteChange();
      }),
    ];
    const unsubscribe = (): void => {
      for (const remove of listeners) remove();
    };
    try {
      await this.#save();
    } catch (cause) {
      unsubscribe();
      throw unwritable(cause);
    }
    this.#unsubscribe = unsubscribe;
    if (this.#hasChanges) this.#saving = this.#saveWhileChanged();
    this.#internals.copied(this.#backEnd);
  }

  async #restore(): Promise<void> {
    const { clock, logger, recovery, replica, waitingChanges } = this.#internals;
    const problems: string[] = [];
    let lapsed = 0;
    const { bytes, downMs } = await this.#disk.read();
    const { copies, orders } = readState(bytes, clock.wallMs(), (error) => problems.push(messageOf(error)));
    const restore = (copy: Copy): void => {
      try {
        const { state } = copy;
        if (!isLive(state))
          replica.absorb({ ...copy, goneMs: Math.max(0, clock.wallMs() - wallMsOf(state.cancelledAt)) });
        else if (copy.goneMs !== undefined) waitingChanges.add(state);
        else if (this.#restoresAll || downMs <= leaseLengthMs(state.instance.lease)) replica.absorb(copy);
        else {
          lapsed++;
          waitingChanges.add(state);
        }
      } catch (error) {
        problems.push(`${copy.app} ${copy.id}: ${messageOf(error)}`);
      }
    };
    for (const entry of orders) this.#internals.orders.put(entry);
    copies.forEach(restore);
    if (replica.leaseCount > 0 && lapsed > 0) recovery.noteRecoveringSource();
    else if (replica.leaseCount > 0) recovery.noteState();
    if (bytes.length === 0) logger.info({}, `The state file ${this.#path} is missing or empty, so nothing is restored`);
    else
      logger.info(
        { instances: replica.leaseCount, lapsed, waitingChanges: waitingChanges.list().length },
        `Restored from the state file ${this.#path}`,
      );
    if (problems.length === 0) return;
    const kept = await this.#disk.keepCopy(`.${clock.wallMs()}.kept`);
    logger.warn(
      { skipped: problems.length, reasons: problems.slice(0, MAX_NAMED) },
      `Some instances in the state file cannot be restored, so its contents are kept as ${kept}`,
    );
  }

  async #saveWhileChanged(): Promise<void> {
    const { signal } = this.#stopping;
    while (this.#hasChanges) {
      const isLastTry = !(await pause(this.#isFailing ? RETRY_MS : SAVE_DELAY_MS, signal));
      try {
        await this.#save();
        this.#isFailing = false;
        this.#outage.succeeded();
      } catch (error) {
        this.#isFailing = this.#hasChanges = true;
        this.#outage.failed(error);
      }
      if (isLastTry) break;
    }
    this.#saving = undefined;
  }

  async #save(): Promise<void> {
    this.#hasChanges = false;
    const { replica, waitingChanges } = this.#internals;
    const body: Buffer[] = [];
    for (const [app, leases] of [...replica.leasesByApp()]) {
      let lines = this.#lines.get(app);
      if (!lines) {
        // An app that has left meanwhile would never be forgotten.
        if (leases.size === 0) continue;
        this.#lines.set(
          app,
          (lines = bodyFrom(recordLines([...leases.values()].filter(({ mirror }) => !mirror).map(copyOf)))),
        );
        await nextTurn();
      }
      body.push(...(await lines));
    }
    const waiting = waitingChanges
      .list()
      .map((state) => ({ ...copyOf({ instance: state.instance, state }), goneMs: 0 }));
    body.push(...(await bodyFrom(recordLines([...waiting, ...replica.cancellations().slice(-MAX_CANCELLATIONS)]))));
    await this.#disk.write(fileOf(body, this.#internals.orders.all().filter(isKept)));
  }

  #refusal(code: RollcallError['code'], problem: string, cause: unknown, remedy: string): RollcallError {
    const reason = messageOf(cause).replace(/\.$/, '');
    return new RollcallError(code, `The state file ${this.#path} ${problem} (${reason}); ${remedy}.`, { cause });
  }
}

/** A release lasts only while its command gives it again and again. */
function isKept({ kind }: Entry): boolean {
  return kind !== 'release';
}

function copyOf({ instance: { app, id }, state }: Pick<HeldLease, 'instance' | 'state'>): Copy {
  return { app, id, state };
}
