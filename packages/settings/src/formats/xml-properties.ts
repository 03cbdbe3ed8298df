import { parseXml, unescapeXml } from '@rollcall/core/codec';
import { isObject } from '@rollcall/core/collections';
import { messageOf } from '@rollcall/core/errors';
import { invalidAt, property, type Property } from '../sources/property';
import { MAX_NODES, tooManyNodes } from './size-limits';

/** Java demands this one, which only names an address. That is never fetched, and any other DOCTYPE is refused. */
const JAVA_DOCTYPE = /<!DOCTYPE\s+properties\s+SYSTEM\s+("[^"]*"|'[^']*')\s*>/;

/** Java's `<properties><entry key="a">1</entry></properties>`. Undefined for XML of another kind. */
export function parseXmlProperties(text: string, file: string): Property[] | undefined {
  const root = /<(?![?!])([^\s/>]+)/.exec(text.replace(/<!--.*?(-->|$)/gs, ''))?.[1];
  if (root !== 'properties') return undefined;
  let properties: unknown;
  try {
    ({ properties } = parseXml(text.replace(JAVA_DOCTYPE, '')) as { properties: unknown });
  } catch (error) {
    throw invalidAt(file, messageOf(error), error);
  }
  const { entry = [], ...rest } = isObject(properties) ? properties : {};
  const entries: unknown[] = Array.isArray(entry) ? entry : [entry];
  const stranger = Object.keys(rest).find((name) => name !== 'comment' && name !== '@version');
  if (stranger !== undefined) throw invalidAt(file, `<properties> takes only <entry> and <comment>, not ${stranger}.`);
  if (entries.length > MAX_NODES) throw tooManyNodes(file);
  return entries.map((each) => {
    const { '@key': key, $: value = '', ...more } = isObject(each) ? each : {};
    if (typeof key !== 'string' || typeof value !== 'string' || Object.keys(more).length > 0)
      throw invalidAt(file, 'each <entry> needs a key attribute, and holds only text.');
    return property(unescapeXml(key), value, file, file);
  });
}
