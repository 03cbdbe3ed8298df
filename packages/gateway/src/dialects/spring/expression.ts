import { quote } from '@rollcall/core/errors';
import { javaRegex, javaReplacer } from '@rollcall/identity/paths';

/** What an expression may ask of a service. */
interface Subject {
  serviceId: string;
  metadata?: Readonly<Record<string, string>>;
}

type Value = string | boolean | null;
type Evaluate = (subject: Subject) => Value;

const MAX_LENGTH = 2_000;
const TOKEN = /'(?:[^']|'')*'|"(?:[^"]|"")*"|\w+|[=!]=|&&|\|\||\?[.:]|\S/g;

const METHODS: Readonly<Record<string, (text: string, ...args: string[]) => Value>> = {
  toLowerCase: (text) => text.toLowerCase(),
  toUpperCase: (text) => text.toUpperCase(),
  contains: (text, part = '') => text.includes(part),
  startsWith: (text, part = '') => text.startsWith(part),
  endsWith: (text, part = '') => text.endsWith(part),
  equals: (text, other) => text === other,
  equalsIgnoreCase: (text, other = '') => text.toLowerCase() === other.toLowerCase(),
  matches: (text, source = '') => javaRegex(source, { whole: true }).test(text),
  replace: (text, from = '', to = '') => text.split(from).join(to),
  replaceAll: (text, source = '', to = '') => javaReplacer(source, to)(text),
  substring: (text, start = '0', end?: string) => text.slice(Number(start), end === undefined ? end : Number(end)),
};

/** From the loosest to the tightest. */
const OPERATORS: readonly Readonly<Record<string, (left: Value, right: () => Value) => Value>>[] = [
  { '?:': (left, right) => left ?? right() },
  { '||': (left, right) => left === true || right(), or: (left, right) => left === true || right() },
  { '&&': (left, right) => left === true && right(), and: (left, right) => left === true && right() },
  {
    '==': (left, right) => left === right(),
    '!=': (left, right) => left !== right(),
    eq: (left, right) => left === right(),
    ne: (left, right) => left !== right(),
    matches: (left, right) => javaRegex(String(right()), { whole: true }).test(String(left)),
  },
  { '+': (left, right) => String(left) + String(right()) },
];

/** As much of Spring's expression language as locators use, such as `'/api/' + serviceId.toLowerCase()`. */
export function compileExpression(source: string, { hasMetadata = false } = {}): Evaluate {
  if (source.length > MAX_LENGTH) throw new Error(`an expression is longer than ${MAX_LENGTH} characters`);
  const tokens = [...(source.match(TOKEN) ?? [])];
  const fail = (token = tokens[0]): never => {
    const known = `quoted text, serviceId, ${hasMetadata ? "metadata['name'], " : ''}comparisons and the methods ${Object.keys(METHODS).join(', ')}`;
    throw new Error(
      `the expression ${quote(source)} cannot be read at ${token ? quote(token) : 'its end'}; it may use ${known}`,
    );
  };
  const takes = (...choices: string[]): boolean => choices.includes(tokens[0] ?? '') && tokens.shift() !== undefined;
  const closedBy = <Part>(part: Part, mark: string): Part => (takes(mark) ? part : fail());

  const binary = (level = 0): Evaluate => {
    const operators = OPERATORS[level];
    if (!operators) return unary();
    let whole = binary(level + 1);
    for (;;) {
      const apply = Object.entries(operators).find(([mark]) => takes(mark))?.[1];
      if (!apply) return whole;
      const [left, right] = [whole, binary(level + 1)];
      whole = (subject) => apply(left(subject), () => right(subject));
    }
  };

  const unary = (): Evaluate => {
    if (takes('!', 'not')) {
      const operand = unary();
      return (subject) => operand(subject) !== true;
    }
    let whole = term();
    while (takes('.', '?.')) {
      const [receiver, name] = [whole, tokens.shift() ?? ''];
      const method = (Object.hasOwn(METHODS, name) ? METHODS[name] : undefined) ?? fail(name);
      const args = argumentList();
      whole = (subject) => {
        const text = receiver(subject);
        return text === null ? null : method(String(text), ...args.map((arg) => String(arg(subject))));
      };
    }
    return whole;
  };

  const argumentList = (): Evaluate[] => {
    const args: Evaluate[] = closedBy([], '(');
    while (!takes(')')) args.push(args.length === 0 || takes(',') ? binary() : fail());
    return args;
  };

  const term = (): Evaluate => {
    const token = tokens.shift() ?? fail();
    if (token === '(') return closedBy(binary(), ')');
    if (token === 'serviceId') return ({ serviceId }) => serviceId;
    if (token === 'metadata' && hasMetadata) return metadataLookup();
    if (token === 'true' || token === 'false' || token === 'null')
      return () => (token === 'null' ? null : token === 'true');
    if (/^\d+$/.test(token)) return () => token;
    const mark = /^(['"]).*\1$/s.exec(token)?.[1] ?? fail(token);
    return () => token.slice(1, -1).replaceAll(mark + mark, mark);
  };

  const metadataLookup = (): Evaluate => {
    const asksPresence = tokens[1] === 'containsKey';
    const [key = fail()] = takes('[')
      ? [closedBy(binary(), ']')]
      : takes('.') && takes('get', 'containsKey')
        ? argumentList()
        : [];
    return (subject) => {
      const [name, { metadata = {} }] = [String(key(subject)), subject];
      const value = Object.hasOwn(metadata, name) ? metadata[name] : undefined;
      return asksPresence ? value !== undefined : (value ?? null);
    };
  };

  const whole = binary();
  return tokens.length === 0 ? whole : fail();
}
