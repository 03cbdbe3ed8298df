import type { Application, Applications, Instance } from '@rollcall/core';
import { instancesOf, StatusTally } from '@rollcall/core/internal';

export type VipField = 'vipAddress' | 'secureVipAddress';

/** As Eureka's server splits them: on commas, with no trimming and no change of case. */
export function vipsOf(instance: Instance | undefined, field: VipField): string[] {
  return instance?.[field]?.split(',') ?? [];
}

/** The instances of a VIP. An app that is in it whole stays the same object, so its encoded form is reused. */
export function withVip(candidates: readonly Application[], vip: string, field: VipField): Applications {
  const applications = candidates.flatMap((whole) => {
    const instances = whole.instances.filter((instance) => vipsOf(instance, field).includes(vip));
    if (instances.length === 0) return [];
    return [instances.length === whole.instances.length ? whole : { name: whole.name, instances }];
  });
  const { hashCode } = StatusTally.of(instancesOf(applications));
  return { version: -1, hashCode, applications };
}

/** Which apps answer to each VIP, so that a look-up does not walk the registry. */
export class VipIndex {
  /** Lower-case VIP, plain or secure, to app, to the number of times that it is claimed. */
  readonly #claims = new Map<string, Map<string, number>>();

  move(from: Instance | undefined, to: Instance | undefined): void {
    if (from) this.#count(from, -1);
    if (to) this.#count(to, 1);
  }

  appsOf(vip: string): string[] {
    return [...(this.#claims.get(vip.toLowerCase())?.keys() ?? [])];
  }

  #count(instance: Instance, step: number): void {
    for (const vip of [...vipsOf(instance, 'vipAddress'), ...vipsOf(instance, 'secureVipAddress')]) {
      const key = vip.toLowerCase();
      const apps = this.#claims.get(key) ?? new Map<string, number>();
      const count = (apps.get(instance.app) ?? 0) + step;
      if (count > 0) apps.set(instance.app, count);
      else apps.delete(instance.app);
      if (apps.size > 0) this.#claims.set(key, apps);
      else this.#claims.delete(key);
    }
  }
}
