import { messageOf } from '../errors';
import { invalidDocument, MAX_DEPTH } from './fields';
import { unescapeName, unescapeXml } from './xml-escapes';

type XmlNode = Record<string, unknown>;

const TEXT = '#text';
const CDATA = '#cdata';
const ATTRIBUTES = ':@';
/** The parser refuses or renames elements such as `constructor`. Marked, they are ordinary names. */
const ELEMENT = '<';

/** Parses XML into the shape that the same document has in JSON. */
export function parseXml(text: string): unknown {
  const markup = text.includes('<![') ? withoutCdata(text) : text;
  if (markup.includes('<!DOCTYPE')) throw invalidDocument('The XML has a DOCTYPE, which is not accepted.');
  return toValue(parseNodes(text), {});
}

function withoutCdata(text: string): string {
  return text
    .split(']]>')
    .map((piece) => piece.split('<![CDATA[', 1)[0])
    .join('');
}

function parseNodes(text: string): XmlNode[] {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded late, in a way that bundlers follow
  const library = require('fast-xml-parser') as typeof import('fast-xml-parser');
  const parser = new library.XMLParser({
    preserveOrder: true,
    ignoreAttributes: false,
    attributeNamePrefix: '@',
    ignoreDeclaration: true,
    ignorePiTags: true,
    parseTagValue: false,
    trimValues: false,
    processEntities: false,
    cdataPropName: CDATA,
    maxNestedTags: MAX_DEPTH,
    transformTagName: (name) => (name.startsWith(ELEMENT) ? name : ELEMENT + name),
  });
  try {
    const validity = library.XMLValidator.validate(text);
    if (validity !== true) {
      const { line, msg } = validity.err;
      throw new Error(msg.startsWith("Invalid '[") ? 'it ends with elements still open.' : `line ${line}: ${msg}`);
    }
    return parser.parse(text) as XmlNode[];
  } catch (error) {
    throw invalidDocument(`The document is not valid XML: ${messageOf(error).slice(0, 200)}`, error);
  }
}

function toValue(nodes: XmlNode[], attributes: XmlNode): unknown {
  const fields = new Map<string, unknown[]>(Object.entries(attributes).map(([name, value]) => [name, [value]]));
  let text = '';
  let hasChildren = false;
  for (const node of nodes) {
    const tag = Object.keys(node).find((key) => key.startsWith(ELEMENT));
    if (tag === undefined) {
      text += textOf(node);
      continue;
    }
    hasChildren = true;
    const name = unescapeName(tag.slice(ELEMENT.length));
    const values = fields.get(name) ?? [];
    values.push(toValue(node[tag] as XmlNode[], (node[ATTRIBUTES] ?? {}) as XmlNode));
    fields.set(name, values);
  }
  if (fields.size === 0) return text;
  if (!hasChildren && text.trim() !== '') fields.set('$', [text]);
  return Object.fromEntries(Array.from(fields, ([name, values]) => [name, values.length === 1 ? values[0] : values]));
}

function textOf(node: XmlNode): string {
  const section = node[CDATA] as [Record<string, string>] | undefined;
  return section ? (section[0][TEXT] ?? '') : unescapeXml((node[TEXT] as string | undefined) ?? '');
}
