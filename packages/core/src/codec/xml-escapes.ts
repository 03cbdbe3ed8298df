import { quote } from '../errors';
import { invalidDocument } from './fields';

/** Letters that every XML parser accepts in a name, including those that follow the older, stricter editions. */
const LETTERS =
  'A-Za-z\\u00c0-\\u00d6\\u00d8-\\u00f6\\u00f8-\\u0131\\u0391-\\u03a1\\u03a3-\\u03ce\\u0410-\\u044f' +
  '\\u3041-\\u3094\\u30a1-\\u30fa\\u4e00-\\u9fa5\\uac00-\\ud7a3';
// Eureka leaves `:` alone, and one such key then makes the list unreadable to parsers that know namespaces.
const UNFIT_IN_NAME = new RegExp(`^[^${LETTERS}]|[^${LETTERS}0-9.-]`, 'g');

/** Makes any text an element name, in the way that Java's XStream undoes. */
export function escapeName(name: string): string {
  return name.replace(UNFIT_IN_NAME, (character) => {
    if (character === '_') return '__';
    if (character === '$') return '_-';
    return `_.${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

export function unescapeName(name: string): string {
  return name.replace(/__|_-|_\.[0-9a-fA-F]{4}/g, (escape) => {
    if (escape === '__') return '_';
    if (escape === '_-') return '$';
    return String.fromCharCode(parseInt(escape.slice(2), 16));
  });
}

const ENTITIES = new Map([
  ['&', '&amp;'],
  ['<', '&lt;'],
  ['>', '&gt;'],
  ['"', '&quot;'],
  ["'", '&apos;'],
  ['\r', '&#xd;'],
]);
const CHARACTERS = new Map(Array.from(ENTITIES, ([character, entity]) => [entity, character]));

/** XML has no spelling for most control characters, so they become U+FFFD. JSON keeps them. */
export function escapeText(text: string): string {
  // eslint-disable-next-line no-control-regex -- finding control characters is the point
  return text.replace(/[&<>"'\u0000-\u0008\u000b-\u001f\ufffe\uffff]/g, (found) => ENTITIES.get(found) ?? '\ufffd');
}

/** Knows XML's five entities and character references, and nothing that a document could define. */
export function unescapeXml(text: string): string {
  return text.replace(/&[^&;\s]*;/g, (entity) => {
    const known = CHARACTERS.get(entity);
    if (known) return known;
    const codePoint = /^&#(x[0-9a-fA-F]+|\d+);$/.test(entity) ? Number(`0${entity.slice(2, -1)}`) : Infinity;
    if (codePoint > 0x10ffff) throw invalidDocument(`The XML uses the unknown entity ${quote(entity)}.`);
    return String.fromCodePoint(codePoint);
  });
}
