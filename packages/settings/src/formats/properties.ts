import { invalidAt, property, type Property } from '../sources/property';
import { MAX_NODES, refuseManyDocuments, tooManyNodes } from './size-limits';

const ESCAPES: Record<string, string> = { t: '\t', r: '\r', n: '\n', f: '\f' };
/** A key ends at the first unescaped `=`, `:` or space. */
const PAIR = /^((?:\\.|[^\\=:\s])*)\s*[=:]?\s*(.*)$/s;

/** Java's format, with Spring's additions: `#---` between documents, and `key[]=a,b`. */
export function parseProperties(text: string, file: string): Property[][] {
  const lines = text.split('\n');
  let document: Property[] = [];
  const documents = [document];
  let count = 0;
  const add = (key: string, value: string, origin: string, position: string): void => {
    if (++count > MAX_NODES) throw tooManyNodes(origin);
    document.push({ ...property(key, unescape(value, origin), origin, file), position });
  };

  for (let index = 0; index < lines.length; index++) {
    if (isSeparator(lines, index)) refuseManyDocuments(documents.push((document = [])), file);
    let line = (lines[index] ?? '').trimStart();
    if (line === '' || /^[#!]/.test(line)) continue;
    const origin = `${file}:${index + 1}`;
    const lineNumber = index + 1;
    const indent = (lines[index] ?? '').length - line.length;
    while (isContinued(line)) line = line.slice(0, -1) + (lines[++index] ?? '').trimStart();

    const [, rawKey = '', rawValue = ''] = PAIR.exec(line) ?? [];
    const key = unescape(rawKey, origin);
    const position = `${lineNumber}:${indent + line.length - rawValue.length + 1}`;
    if (key.endsWith('[]')) {
      for (const [slot, item] of rawValue.split(/(?<!\\),/).entries()) {
        add(`${key.slice(0, -2)}[${slot}]`, item.trimStart(), origin, position);
      }
    } else {
      add(key, rawValue, origin, position);
    }
  }
  return documents;
}

/** Beside a comment with the same marker it is only decoration. */
function isSeparator(lines: readonly string[], index: number): boolean {
  const marker = /^([#!])---\s*$/.exec(lines[index] ?? '')?.[1];
  return marker !== undefined && !lines[index - 1]?.startsWith(marker) && !lines[index + 1]?.startsWith(marker);
}

function isContinued(line: string): boolean {
  let backslashes = 0;
  while (line[line.length - 1 - backslashes] === '\\') backslashes++;
  return backslashes % 2 === 1;
}

function unescape(text: string, origin: string): string {
  return text.replace(/\\(u[0-9a-fA-F]{4}|.)/gs, (_escape, code: string) => {
    if (code === 'u') throw invalidAt(origin, '\\u must be followed by four hex digits; write a backslash as \\\\.');
    return code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code);
  });
}
