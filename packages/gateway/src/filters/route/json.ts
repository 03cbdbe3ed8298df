import { refusal } from '../../request/problem';
import { missing } from '../args';
import type { RouteFilter, StepFactory } from '../step';

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],:]|[^\s{}[\],:"]+/g;
const JSON_TYPE = /^application\/([\w.-]+\+)?json\b/i;

/** It works on the text, since parsing and writing again would round long numbers. `json` must be valid. */
function withoutFields(json: string, names: ReadonlySet<string>, isDeep: boolean): string {
  const kept: string[] = [];
  const open: string[] = [];
  let skipDepth: number | undefined;
  for (const [token] of json.matchAll(TOKEN)) {
    const closes = token === '}' || token === ']';
    const endsSkip = skipDepth === open.length && (closes || token === ',');
    if (endsSkip) skipDepth = undefined;
    const last = kept.at(-1);
    const isName = token.startsWith('"') && open.at(-1) === '{' && (last === '{' || last === ',');
    if (skipDepth === undefined && isName && (isDeep || open.length === 1) && names.has(JSON.parse(token) as string))
      skipDepth = open.length;

    if (token === '{' || token === '[') open.push(token);
    else if (closes) open.pop();
    if (skipDepth !== undefined || (endsSkip && !closes)) continue;
    if (closes && last === ',') kept.pop();
    kept.push(token);
  }
  return kept.join('');
}

export const REMOVE_JSON_ATTRIBUTES: StepFactory<RouteFilter> = {
  fields: ['fieldList...', 'deleteRecursively'],
  create(args) {
    const fields = args.list('fieldList') ?? missing('fieldList');
    const flag = /^(true|false)$/i.test(fields.at(-1) ?? '') ? fields.pop() : undefined;
    const isDeep = args.boolean('deleteRecursively', flag?.toLowerCase() === 'true');
    const names = new Set(fields);
    return {
      // It keeps something from callers.
      isGuard: true,
      before({ request: { headers } }) {
        // A part of the body, or a coding that we cannot undo, would carry the fields past.
        delete headers.range;
        delete headers['accept-encoding'];
      },
      async after(context) {
        const { response } = context;
        if (!response || !JSON_TYPE.test(String(response.headers['content-type']))) return;
        const text = new TextDecoder().decode(await context.readResponseBody());
        delete response.headers['content-length'];
        if (text === '') return;
        try {
          JSON.parse(text);
        } catch {
          throw refusal('REPLY_NOT_JSON', "The service's reply is not valid JSON.");
        }
        response.body = withoutFields(text, names, isDeep);
      },
    };
  },
};
