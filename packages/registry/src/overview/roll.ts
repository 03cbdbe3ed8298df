import type { Application, Instance } from '@rollcall/core';
import { keyOf, ROLE_KEY, versionOf } from '@rollcall/core/model';
import { inSlices, type Pausable } from '@rollcall/core/time';
import { type InstanceReport, type TrafficReport, TrafficSum, type Trouble } from '@rollcall/core/traffic';
import { appNamed, reportOfStream } from '../circuits/hystrix-report';
import { sendsReports, type StreamState } from '../circuits/instance-streams';
import { CircuitSums } from '../circuits/sum';
import type { Registry } from '../leases/registry';
import type { Hearing } from '../leases/report-board';

/** A new instance's first report follows its registration at once, and may have to come through another node. */
const NEWCOMER_MS = 5_000;

/** An instance that should be heard, and is not. */
export interface Unheard {
  instance: Instance;
  /** The last three are of a Hystrix stream. */
  why: 'silent' | 'missing' | 'refused' | 'unreadable' | 'beyond-limit';
  problem?: string;
}

/** What the instances of one app say together. Each service that they call has the name of its app. */
export interface AppFigures {
  name: string;
  kind: 'gateway' | 'app';
  instances: number;
  up: number;
  reporting: number;
  served: TrafficReport | undefined;
  calls: TrafficReport[];
  routes: TrafficReport[];
  /** Its tries at each version of the services that it calls. */
  tries: TrafficReport[];
  /** Its own versions. Instances that state none have the empty one. */
  versions: Map<string, VersionFigures>;
}

interface VersionFigures {
  instances: Instance[];
  reporting: number;
  served: TrafficSum;
}

interface Complaint {
  by: Instance;
  app: string;
  trouble: Trouble;
}

/** All that is known of every instance at one time. */
export interface Roll {
  apps: AppFigures[];
  circuits: CircuitSums;
  complaints: Complaint[];
  heard: number;
  unheard: Unheard[];
}

type Streams = ReadonlyMap<string, StreamState | undefined>;

export function isGateway({ metadata }: Instance): boolean {
  return metadata[ROLE_KEY] === 'gateway';
}

/** Goes through the fleet a slice at a time, so that heartbeats are answered in between. */
export class RollCall {
  readonly #roll: Roll = { apps: [], circuits: new CircuitSums(), complaints: [], heard: 0, unheard: [] };
  readonly #appNames = new Map<string, string>();
  readonly #hasJavaPeer: boolean;
  readonly #areLinksUp: boolean;

  constructor(
    private readonly registry: Registry,
    private readonly streams: Streams,
    /** The figures of apps of which nothing is heard or expected. They hold for as long as the app is unchanged. */
    private readonly quiet: WeakMap<Application, AppFigures>,
  ) {
    const links = registry.internals.links();
    this.#hasJavaPeer = links.some(({ kind }) => kind === 'eureka');
    this.#areLinksUp = links.every(({ state }) => state === 'up');
  }

  take(): Promise<Roll> {
    return inSlices(this.#take());
  }

  *#take(): Pausable<Roll> {
    const { read, internals } = this.registry;
    for (const application of read.standing()) {
      const isHeard = internals.reports.hasAnyOf(application.name);
      let figures = isHeard ? undefined : this.quiet.get(application);
      if (!figures) {
        figures = yield* this.#figuresOf(application);
        const isExpected = (instance: Instance): boolean => sendsReports(instance) || this.streams.has(keyOf(instance));
        if (!isHeard && !application.instances.some(isExpected)) this.quiet.set(application, figures);
      }
      this.#roll.apps.push(figures);
    }
    return this.#roll;
  }

  *#figuresOf({ name, instances }: Application): Pausable<AppFigures> {
    const sums = {
      RollcallServed: new Sums(),
      RollcallCalls: new Sums(),
      RollcallTries: new Sums(),
      RollcallRoute: new Sums(),
    };
    const versions = new Map<string, VersionFigures>();
    const nowMs = this.registry.internals.reports.nowMs();
    for (const instance of instances) {
      const version = versions.get(versionOf(instance)) ?? { instances: [], reporting: 0, served: new TrafficSum() };
      versions.set(versionOf(instance), version);
      version.instances.push(instance);
      const report = this.#hear(instance, nowMs);
      if (!report) continue;
      if (report.traffic.length > 0) version.reporting++;
      for (const part of report.traffic) {
        const isCall = part.type === 'RollcallCalls';
        const partName = isCall || part.type === 'RollcallTries' ? this.#appName(part.name) : part.name;
        sums[part.type].add(partName, part);
        if (part.type === 'RollcallServed') version.served.add(part);
        if (isCall)
          for (const trouble of part.troubles) this.#roll.complaints.push({ by: instance, app: partName, trouble });
      }
      const uncounted = new Map(report.traffic.flatMap((part) => part.uncounted));
      for (const circuit of report.circuits) this.#roll.circuits.add(name, circuit, uncounted.get(circuit.name) ?? 0);
      yield;
    }
    return {
      name,
      kind: instances.some(isGateway) ? 'gateway' : 'app',
      instances: instances.length,
      up: instances.filter(({ status }) => status === 'UP').length,
      reporting: [...versions.values()].reduce((sum, { reporting }) => sum + reporting, 0),
      served: sums.RollcallServed.reports('RollcallServed')[0],
      calls: sums.RollcallCalls.reports('RollcallCalls'),
      routes: sums.RollcallRoute.reports('RollcallRoute'),
      tries: sums.RollcallTries.reports('RollcallTries'),
      versions,
    };
  }

  #hear(instance: Instance, nowMs: number): InstanceReport | undefined {
    const heard: Heard | undefined =
      this.registry.internals.reports.hearing(instance, nowMs) ?? this.#hearOtherwise(instance, nowMs);
    if (heard?.state === 'heard') this.#roll.heard++;
    else if (heard) this.#roll.unheard.push({ instance, why: heard.state, problem: heard.problem });
    return heard?.report;
  }

  /** Of an instance that has sent no report. Undefined if nothing is expected of it. */
  #hearOtherwise(instance: Instance, nowMs: number): Heard | undefined {
    const { internals, read } = this.registry;
    if (sendsReports(instance)) {
      const lease = internals.replica.leaseOf(instance);
      // It may be talking to the Java node, which takes no reports.
      if (!lease || (this.#hasJavaPeer && lease.heardFrom !== 'client')) return undefined;
      // It was restored, and no node has heard from it since.
      if (lease.heardFrom === 'nobody' && this.#areLinksUp && !internals.reports.wasAway) return { state: 'silent' };
      return nowMs - lease.sinceMs < NEWCOMER_MS && !internals.reports.wasAway ? undefined : { state: 'missing' };
    }
    const key = keyOf(instance);
    const stream = this.streams.get(key);
    if (!stream) return this.streams.has(key) ? { state: 'beyond-limit' } : undefined;
    const { isSilent, isRefused, isSettled, problem, messages } = stream;
    if (isSilent) return { state: 'silent', problem };
    if (problem !== undefined) return { state: isRefused ? 'refused' : 'unreadable', problem };
    return { state: isSettled ? 'heard' : 'missing', report: reportOfStream(messages, read) };
  }

  #appName(called: string): string {
    let name = this.#appNames.get(called);
    if (name === undefined) {
      name = appNamed(called, this.registry.read) ?? (/[.:]/.test(called) ? called : called.toUpperCase());
      this.#appNames.set(called, name);
    }
    return name;
  }
}

type Heard = Omit<Hearing, 'state'> & { state: 'heard' | Unheard['why']; problem?: string };

/** By name and version. */
class Sums {
  readonly #byKey = new Map<string, { name: string; sum: TrafficSum }>();

  add(name: string, part: TrafficReport): void {
    const key = part.version === undefined ? name : JSON.stringify([name, part.version]);
    if (!this.#byKey.has(key)) this.#byKey.set(key, { name, sum: new TrafficSum() });
    this.#byKey.get(key)?.sum.add(part);
  }

  reports(type: TrafficReport['type']): TrafficReport[] {
    return Array.from(this.#byKey.values(), ({ name, sum }) => sum.report(type, name));
  }
}
