import type { Instance } from '@rollcall/core';

export type VipField = 'vipAddress' | 'secureVipAddress';

/** As Eureka's server splits them: on commas, with no trimming and no change of case. */
export function vipsOf(instance: Instance | undefined, field: VipField): string[] {
  return instance?.[field]?.split(',') ?? [];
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
