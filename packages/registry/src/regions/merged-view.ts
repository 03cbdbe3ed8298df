import type { Application, Applications, Instance } from '@rollcall/core';
import { groupByApp, instancesOf, keyOf, StatusTally } from '@rollcall/core/model';
import type { Source } from './remote-region';

type Lists = readonly (readonly Application[])[];

/** Several registries as one. Where two have the same instance, the earlier one's counts. */
export class MergedView {
  readonly #sources: readonly Source[];
  #full: { from: Lists; document: Applications } | undefined;
  #delta: { from: Lists; document: Applications } | undefined;

  constructor(sources: readonly Source[]) {
    this.#sources = sources;
  }

  readonly applications = (): Applications => {
    const from = this.#sources.map((source) => source.applications().applications);
    if (this.#full && isSame(this.#full.from, from)) return this.#full.document;
    const byName = new Map<string, Application>();
    for (const application of from.flat()) {
      const earlier = byName.get(application.name);
      byName.set(application.name, earlier ? joined(earlier, application) : application);
    }
    const applications = [...byName.values()];
    const { hashCode } = StatusTally.of(instancesOf(applications));
    return (this.#full = { from, document: { version: 1, hashCode, applications } }).document;
  };

  readonly delta = (): Applications => {
    const changes = this.#sources.map((source) => source.delta());
    const from = changes.map(({ applications }) => applications);
    if (this.#delta && isSame(this.#delta.from, from)) return this.#delta.document;
    const changed = new Map<string, Instance>();
    for (const instance of instancesOf(from.flat())) {
      // One that left a region may still be in another.
      const present = this.#sources.map((source) => source.instance(instance.app, instance.id)).find(Boolean);
      changed.set(keyOf(instance), present ?? instance);
    }
    const document = {
      version: changes.reduce((sum, { version }) => sum + version, 0),
      hashCode: this.applications().hashCode,
      applications: groupByApp(changed.values()),
    };
    return (this.#delta = { from, document }).document;
  };
}

function isSame(a: Lists, b: Lists): boolean {
  return a.every((list, index) => list === b[index]);
}

function joined({ name, instances }: Application, other: Application): Application {
  const ids = new Set(instances.map(({ id }) => id));
  return { name, instances: [...instances, ...other.instances.filter(({ id }) => !ids.has(id))] };
}
