import { type Pausable, visitEach } from '@rollcall/core/time';
import { CST, Lexer } from 'yaml';
import { invalidAt } from '../sources/property';

/** Aliases can make a small file expand without end. */
export const MAX_NODES = 200_000;
const MAX_DOCUMENTS = 10_000;

/** A node has at most one token of each kind, and an empty one has only its mark. */
const KINDS: Partial<Record<string, 'node' | 'mark'>> = {
  scalar: 'node',
  'single-quoted-scalar': 'node',
  'double-quoted-scalar': 'node',
  alias: 'node',
  'flow-map-start': 'node',
  'flow-seq-start': 'node',
  'seq-item-ind': 'mark',
  'map-value-ind': 'mark',
  'explicit-key-ind': 'mark',
};

export function tooManyNodes(origin: string): Error {
  return invalidAt(origin, `the file expands to more than ${MAX_NODES} keys and values.`);
}

export function refuseManyDocuments(count: number, file: string): void {
  if (count > MAX_DOCUMENTS) throw invalidAt(file, `the file has more than ${MAX_DOCUMENTS} documents.`);
}

/** A parsed node takes a hundred times the memory of its text, so the nodes are counted first. */
export function* refuseLargeYaml(text: string, file: string): Pausable<void> {
  refuseManyDocuments(text.match(/^(---|\.\.\.)(?!\S)/gm)?.length ?? 0, file);
  // Every node comes with one of these characters.
  if (text.length - text.replace(/[\n,:?[{'"*-]/g, '').length < MAX_NODES) return;
  const counts = { node: 0, mark: 0 };
  yield* visitEach(new Lexer().lex(text), (token) => {
    const kind = KINDS[CST.tokenType(token) ?? ''];
    if (kind && ++counts[kind] > MAX_NODES) throw tooManyNodes(file);
  });
}
