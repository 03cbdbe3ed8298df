import type { Property } from '@rollcall/settings';
import { writeJson, writeProperties, writeYaml } from '@rollcall/settings/formats';
import { Placeholders } from '@rollcall/settings/sources';
import { type Environment, mergeSources } from '../environment';
import type { Selection } from './route';

/** Written by hand, so that numbers keep their digits: Java reads `1.0` and `1` as different values. */
export function environmentDocument(
  { apps, profiles, labels }: Selection,
  { version, sources }: Environment,
  withOrigins: boolean,
): string {
  const valueOf = ({ text, literal = JSON.stringify(text), position }: Property): string =>
    withOrigins && position ? `{"value":${literal},"origin":${JSON.stringify(position)}}` : literal;
  const written = sources.map(({ name, properties }) => {
    const values = new Map(properties.map((each) => [each.key, valueOf(each)]));
    const fields = Array.from(values, ([key, value]) => `${JSON.stringify(key)}:${value}`);
    return `{"name":${JSON.stringify(name)},"source":{${fields.join()}}}`;
  });
  const head = JSON.stringify({
    name: apps.join(),
    profiles,
    label: labels.join() || null,
    version: version ?? null,
    state: null,
  });
  return `${head.slice(0, -1)},"propertySources":[${written.join()}]}`;
}

/** All sources as one file. */
export function rendering({ sources }: Environment, format: string, resolves: boolean): string {
  const placeholders = new Placeholders(sources, { isServing: true });
  const properties = mergeSources(sources)
    // These keys have already chosen the documents. Left in, they could make a reader skip the whole file.
    .filter(({ key }) => !/^spring\.(profiles(\[\d+\])?$|config\.activate\.)/.test(key))
    .map((each) => (resolves ? { ...each, text: placeholders.valueOf(each) } : each));
  return (format === 'json' ? writeJson : format === 'properties' ? writeProperties : writeYaml)(properties);
}
