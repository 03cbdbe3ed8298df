import type { Property, Source } from '@rollcall/settings';

export const V2_MEDIA_TYPE = 'application/vnd.spring-cloud.config-server.v2+json';

/** One document of one file, or one secret. Its name says where it is, and holds no credentials. */
export interface PropertySource extends Source {
  readonly name: string;
}

/** What a config server holds for an app. */
export interface Environment {
  /** The commit or revision. */
  readonly version?: string;
  /** Highest priority first. */
  readonly sources: readonly PropertySource[];
}

/** One property for each key. As in Spring's binding, a list comes whole from the first source that has it. */
export function mergeSources(sources: readonly Source[]): Property[] {
  const merged = new Map<string, Property>();
  for (const { properties } of sources.toReversed()) {
    const replacing = new Set(properties.flatMap(({ key }) => [key, ...listsIn(key, /\[0\]/g)]));
    for (const { key } of merged.values()) {
      const isReplaced = listsIn(key, /\[\d+\]/g).some((list) => replacing.has(list));
      if (isReplaced) merged.delete(key);
    }
    for (const property of properties) {
      for (const list of listsIn(property.key, /\[0\]/g)) merged.delete(list);
      merged.set(property.key, property);
    }
  }
  return [...merged.values()];
}

/** For `a[0].b[0]`, `a` and `a[0].b`. */
function listsIn(key: string, index: RegExp): string[] {
  return key.includes('[') ? Array.from(key.matchAll(index), (match) => key.slice(0, match.index)) : [];
}
