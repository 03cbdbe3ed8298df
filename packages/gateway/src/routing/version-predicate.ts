import { type Args, byNameOnly, invalid } from '../filters/args';
import type { Predicate, StepFactory } from '../filters/step';
import type { RequestContext } from '../request/context';
import { refusal } from '../request/problem';

type Finder = (context: RequestContext) => string | undefined;

/** `v1.2` as a number that orders versions. Letters in front are passed over, and missing parts are 0. */
function rankOf(text: string): number | undefined {
  const found = /^\D*(\d{1,5})(?:\.(\d{1,5}))?(?:\.(\d{1,5}))?$/.exec(text);
  return found?.slice(1).reduce((rank, part: string | undefined) => 1e5 * rank + Number(part ?? 0), 0);
}

/** The places where a request may state its version. */
function findersOf(args: Args): Finder[] {
  const header = args.optional('header')?.toLowerCase();
  const parameter = args.optional('queryParameter');
  const segment = args.number('pathSegment', { type: 'integer' });
  const finders: (Finder | false)[] = [
    header !== undefined && (({ request }) => request.headers[header]?.toString()),
    parameter !== undefined && (({ request }) => new URLSearchParams(request.query).get(parameter) ?? undefined),
    segment !== undefined && (({ path }) => path.segments.texts[segment]),
  ];
  return finders.filter((finder) => finder !== false);
}

export const VERSION: StepFactory<Predicate> = {
  fields: ['version'],
  // These come from `spring.webflux.apiversion`.
  aliases: byNameOnly('header', 'queryParameter', 'pathSegment', 'default', 'required'),
  create(args) {
    const text = args.text('version');
    const wanted = rankOf(text.replace(/\+$/, '')) ?? invalid('version', text, 'a version such as 1.2 or 1.2+');
    const finders = findersOf(args);
    if (finders.length === 0)
      throw new Error('it needs spring.webflux.apiversion.use.header, query-parameter or path-segment');
    const fallback = args.optional('default');
    const isRequired = args.boolean('required', true);
    return {
      test({ context }) {
        const stated = finders.map((find) => find(context)).find(Boolean) ?? fallback;
        if (stated === undefined && !isRequired) return false;
        const rank = rankOf(stated ?? '');
        if (rank === undefined) throw refusal('INVALID_API_VERSION', 'The request must state a valid API version.');
        return text.endsWith('+') ? rank >= wanted : rank === wanted;
      },
    };
  },
};
