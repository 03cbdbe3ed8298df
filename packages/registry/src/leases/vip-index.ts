import type { Application, Applications, Instance } from '@rollcall/core';
import { instancesOf, StatusTally } from '@rollcall/core/model';

export const VIP_FIELDS = ['vipAddress', 'secureVipAddress'] as const;
export type VipField = (typeof VIP_FIELDS)[number];

/** As Eureka's server splits them: on commas, with no trimming and no change of case. */
function vipsOf(instance: Instance | undefined, field: VipField): string[] {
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

/** The VIP fields of a record without one VIP, in any case. Undefined if it has no such VIP. */
export function withoutVip(instance: Instance, vip: string): Pick<Instance, VipField> | undefined {
  const isOther = (name: string): boolean => keyOfVip(name) !== keyOfVip(vip);
  if (VIP_FIELDS.every((field) => vipsOf(instance, field).every(isOther))) return undefined;
  const rest = (field: VipField): string | undefined => vipsOf(instance, field).filter(isOther).join() || undefined;
  return { vipAddress: rest('vipAddress'), secureVipAddress: rest('secureVipAddress') };
}

/** As clients match them. */
function keyOfVip(vip: string): string {
  return vip.trim().toUpperCase();
}

/** Which apps answer to each VIP, so that a look-up does not walk the registry. */
export class VipIndex {
  /** VIP, plain or secure, to app, to the number of times that it is claimed. */
  readonly #claims = new Map<string, Map<string, number>>();

  move(from: Instance | undefined, to: Instance | undefined): void {
    if (from) this.#count(from, -1);
    if (to) this.#count(to, 1);
  }

  appsOf(vip: string): string[] {
    return [...(this.#claims.get(keyOfVip(vip))?.keys() ?? [])];
  }

  #count(instance: Instance, step: number): void {
    for (const vip of [...vipsOf(instance, 'vipAddress'), ...vipsOf(instance, 'secureVipAddress')]) {
      const key = keyOfVip(vip);
      const apps = this.#claims.get(key) ?? new Map<string, number>();
      const count = (apps.get(instance.app) ?? 0) + step;
      if (count > 0) apps.set(instance.app, count);
      else apps.delete(instance.app);
      if (apps.size > 0) this.#claims.set(key, apps);
      else this.#claims.delete(key);
    }
  }
}
