import { grouped } from '@rollcall/core/collections';
import { keyOf, SHARE_KEY } from '@rollcall/core/model';
import type { VersionSample } from '@rollcall/core/orders';
import { ERRORS, latencyOfBucket, sumTraffic, totalOf, type TrafficReport } from '@rollcall/core/traffic';
import { partsOfTraffic, trafficFrom } from './figures';
import type { AppFigures, Roll } from './roll';
import type { InstanceTrouble, Traffic, VersionOverview } from './types';

/** A fleet may give each instance a version of its own. */
const MAX_VERSIONS = 50;
/** If the callers that report make fewer of the calls, the instances' own counts tell more. */
const LEAST_CALLERS_SHARE = 0.2;

/** How each version of an app is doing, by what its instances and its callers report. */
export class VersionTraffic {
  readonly #triesAt: Map<string, TrafficReport[]>;

  constructor(private readonly roll: Roll) {
    this.#triesAt = grouped(
      roll.apps.flatMap(({ tries }) => tries),
      ({ name }) => name,
    );
  }

  /** `whole` is that of the app. */
  overviewOf(app: AppFigures, whole: Traffic | undefined): VersionOverview[] | undefined {
    if (app.versions.size === 1 && app.versions.has('')) return undefined;
    const versions = this.#versionsOf(app).map(({ version, instances, up, own, callers }): VersionOverview => {
      const parts = own && callers ? partsOfTraffic(own, callers) : [own ?? callers].flatMap((part) => part ?? []);
      const measured = parts.length > 0 ? trafficFrom(sum(parts), whole?.isPartial ?? false) : undefined;
      const share = instances.find(({ metadata }) => SHARE_KEY in metadata)?.metadata[SHARE_KEY];
      const percent = share === undefined ? share : Number(share);
      return {
        version,
        instances: instances.length,
        up: up.length,
        percent,
        traffic: app.versions.size > 1 ? measured : whole,
      };
    });
    const weightOf = ({ traffic, instances }: VersionOverview): number => (traffic?.errorPercent ? 1e9 : 0) + instances;
    const kept = versions.sort((a, b) => weightOf(b) - weightOf(a)).slice(0, MAX_VERSIONS);
    return kept.sort((a, b) => a.version.localeCompare(b.version, 'en', { numeric: true }));
  }

  /** What a release goes by. All versions are measured in the same way, by their callers or else by themselves. */
  samplesOf(name: string, troubles: readonly InstanceTrouble[]): VersionSample[] {
    const app = this.roll.apps.find((each) => each.name === name);
    const versions = app ? this.#versionsOf(app) : [];
    const drawn = versions.reduce((all, { callers }) => all + (callers?.drawn?.tries ?? 0), 0);
    const isByCallers = drawn > 0 && drawn >= LEAST_CALLERS_SHARE * totalOf(app?.served?.outcomes ?? []);
    const ailing = new Set(troubles.filter(isAiling).map(keyOf));
    return versions.map(({ version, up, own, callers }) => {
      const { outcomes = [], latency = [], drawn: counts } = (isByCallers ? callers : own) ?? {};
      const failures = totalOf(outcomes.filter(([outcome]) => ERRORS.includes(outcome)));
      return {
        version,
        up: up.length,
        ailing: up.filter((instance) => ailing.has(keyOf(instance))).length,
        failedShare: failures / (totalOf(outcomes) || 1),
        ...(isByCallers ? (counts ?? { tries: 0, failures: 0 }) : { tries: totalOf(outcomes), failures }),
        latency: latency.map(([bucket, tries]) => [latencyOfBucket(bucket), tries]),
      };
    });
  }

  #versionsOf({ name, versions }: AppFigures) {
    const tries = grouped(this.#triesAt.get(name) ?? [], ({ version = '' }) => version);
    return Array.from(versions, ([version, { instances, reporting, served }]) => {
      const callers = tries.get(version);
      return {
        version,
        instances,
        up: instances.filter(({ status }) => status === 'UP'),
        own: reporting > 0 ? served.report('RollcallServed', '') : undefined,
        callers: callers && sum(callers),
      };
    });
  }
}

/** More than a few failed tries: it has been set aside, holds calls up, or has fallen silent. */
export function isAiling({ isSilent, isClosed, complaints }: InstanceTrouble): boolean {
  return isSilent || isClosed || complaints.length > 0;
}

function sum(parts: readonly Partial<TrafficReport>[]): TrafficReport {
  return sumTraffic('RollcallTries', '', parts);
}
