/** A call such as `hasRole("A")`, with what stands in its brackets as far as the first inner bracket. */
export interface JavaCall {
  readonly name: string;
  /** Texts, numbers and methods as their values. Anything else is in angle brackets, for a person to fill in. */
  readonly args: readonly string[];
}

const TEXT = String.raw`"[^"\\\n]*(?:\\.[^"\\\n]*)*"`;
const CALL = new RegExp(String.raw`${TEXT}|\b(\w+)\s*\((?=((?:${TEXT}|[^()"]){0,4000}))`, 'g');
const ARGUMENT = new RegExp(String.raw`(?:${TEXT}|[^,"])+`, 'g');
const CONSTANT = new RegExp(
  String.raw`\b(\w+)\s*=\s*(?:new String\[\]\s*)?(${TEXT}(?=\s*(?:;|$))|\{[^{}]{0,4000}\})`,
  'gm',
);
const METHOD = /^(?:HttpMethod\.)?(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)$/;

/** In the order written. Constants of the same file are filled in. */
export function callsIn(code: string): JavaCall[] {
  const constants = new Map(
    Array.from(code.matchAll(CONSTANT), ([, name = '', value = '']) => [name, value.replace(/^\{|\}$/g, '')]),
  );
  const split = (list: string): string[] =>
    (list.match(ARGUMENT) ?? []).map((each) => each.trim().replace(/^\w+\s*=\s*/, '')).filter(Boolean);
  const argsOf = (list: string): string[] =>
    split(list)
      .flatMap((each) => split(constants.get(each) ?? each))
      .map(valueOf);
  return Array.from(code.matchAll(CALL)).flatMap(([, name, list = '']) => (name ? { name, args: argsOf(list) } : []));
}

export function isMethod(value: string): boolean {
  return METHOD.test(value);
}

function valueOf(written: string): string {
  if (new RegExp(`^${TEXT}$`).test(written)) return written.slice(1, -1).replace(/\\(.)/g, '$1');
  return METHOD.exec(written)?.[1] ?? (/^\d+$/.test(written) ? written : `<${written.replace(/\s+/g, ' ')}>`);
}

/** In YAML's flow style. */
export function yamlList(items: readonly string[]): string {
  return `[${items.map(yamlText).join(', ')}]`;
}

export function yamlText(text: string): string {
  return /^[\w/][\w/.*=-]*$/.test(text) ? text : `'${text.replaceAll("'", "''")}'`;
}
