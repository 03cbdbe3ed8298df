/** What stands before a value: indentation, list dashes, a key, and an anchor or a tag. */
const LEAD = /^(\s*(?:-\s+)*)(?:(?:"[^"]*"|'[^']*'|\[[^\]]*\]|[^\s#'"[{][^#]*?)\s*:(?:\s+|$))?(?:[&!]\S*\s+)*/;
const MAX_LEAD = 1_000;

/** A line that goes on with a value: text under `|` or `>`, or the inside of quotes or brackets. */
interface Continuation {
  readonly kind: 'block' | 'flow';
  /** The column of the key that the value belongs to. */
  readonly column: number;
}

/** For each line, the value that it continues, if any. It follows SnakeYAML, which minds no indentation inside a flow. */
export function continuationsOf(lines: readonly string[]): (Continuation | undefined)[] {
  let open: Continuation | undefined;
  const flow = { quote: '', depth: 0 };
  return lines.map((line) => {
    const indent = line.search(/[^ ]/);
    if (/^(---|\.\.\.)(\s|$)/.test(line) || (open?.kind === 'block' && indent >= 0 && indent <= open.column))
      open = undefined;
    const continued = open;
    if (open?.kind === 'block') return continued;
    let rest = line;
    if (!open) {
      const [lead = '', dashes = ''] = LEAD.exec(line.slice(0, MAX_LEAD)) ?? [];
      rest = line.slice(lead.length);
      const column = lead === dashes ? Math.max(0, dashes.lastIndexOf('-')) : dashes.length;
      const kind = /^[|>][\d+-]*\s*(#|$)/.test(rest) ? 'block' : /^['"[{]/.test(rest) ? 'flow' : undefined;
      open = kind && { kind, column };
      Object.assign(flow, { quote: '', depth: 0 });
    }
    if (open?.kind === 'flow' && closes(flow, rest)) open = undefined;
    return continued;
  });
}

/** Follows one more line of a value in quotes or brackets, and says whether that ends it. */
function closes(flow: { quote: string; depth: number }, line: string): boolean {
  let last = ',';
  for (let index = 0; index < line.length; index++) {
    const character = line.charAt(index);
    if (flow.quote) {
      if ((flow.quote === '"' && character === '\\') || (flow.quote === "'" && line.startsWith("''", index))) index++;
      else if (character === flow.quote) flow.quote = '';
    } else if (character === '#' && /^\s?$/.test(line.charAt(index - 1))) break;
    else if (`'"`.includes(character) && '[{,:'.includes(last)) flow.quote = character;
    else if ('[{'.includes(character)) flow.depth++;
    else if (']}'.includes(character)) flow.depth--;
    if (!flow.quote && flow.depth <= 0) return true;
    if (character !== ' ') last = character;
  }
  return false;
}

/** Indents the insides of quotes and brackets as YAML demands. No line moves, and no value changes. */
export function reindented(text: string): string {
  const lines = text.split('\n');
  const continuations = continuationsOf(lines);
  const indented = lines.map((line, index) => {
    const { kind, column = 0 } = continuations[index] ?? {};
    return kind === 'flow' ? ' '.repeat(Math.min(column + 1, 200)) + line.trimStart() : line;
  });
  return indented.join('\n');
}
