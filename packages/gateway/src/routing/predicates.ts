import { compileRanges } from '@rollcall/core/addresses';
import { javaRegex, Pattern, type Segments } from '@rollcall/identity/paths';
import { isHopByHop } from '@rollcall/wire/messages';
import { type Args, invalid, missing } from '../filters/args';
import type { Predicate, Probe, StepFactory } from '../filters/step';
import type { RequestContext } from '../request/context';
import { VERSION } from './version-predicate';

/** Whether any pattern matches. The variables of the first that does are added to the probe's. */
function capture(probe: Probe, patterns: readonly Pattern[], segments: Segments, allowsFinalSlash?: boolean): boolean {
  return patterns.some((pattern) => {
    const variables = pattern.match(segments, allowsFinalSlash);
    return variables !== undefined && Boolean(Object.assign(probe.variables, variables));
  });
}

function anyValue(args: Args, valuesOf: (context: RequestContext) => string[]): Predicate {
  const source = args.optional('regexp');
  const regex = source ? javaRegex(source, { whole: true }) : undefined;
  return { test: ({ context }) => valuesOf(context).some((value) => regex?.test(value) ?? true) };
}

function timeOf(args: Args, field: string): number {
  const text = args.text(field);
  // The offset fixes the instant, so the zone's name in brackets adds nothing.
  const instant = text.replace(/\[.*\]$/, '');
  const atMs = /^\d+$/.test(text) ? Number(text) : /T.*(Z|[+-]\d\d:\d\d)$/.test(instant) ? Date.parse(instant) : NaN;
  return Number.isNaN(atMs)
    ? invalid(field, text, 'epoch milliseconds, or a time such as 2030-01-20T17:42:47-07:00')
    : atMs;
}

function between(fromMs: number, untilMs: number): Predicate {
  if (fromMs >= untilMs) throw new Error('its first time must be before its second');
  return { test: () => Date.now() > fromMs && Date.now() < untilMs };
}

function nonEmpty(values: string[] | undefined, field: string): string[] {
  return values?.length ? values : missing(field);
}

/** A comma inside braces is part of a pattern. */
export function pathSourcesOf(lists: readonly string[]): string[] {
  return lists.flatMap((list) => list.split(/,(?![^{]*\})/).map((source) => source.trim()));
}

/** In the short form, `matchTrailingSlash` is a last value of true or false. */
export function pathPatternsOf(values: readonly string[]): { patterns: Pattern[]; flag: string | undefined } {
  const sources = pathSourcesOf(values);
  const flag = /^(true|false)$/i.test(sources.at(-1) ?? '') ? sources.pop() : undefined;
  const patterns = nonEmpty(sources, 'a pattern')
    // A final `*` also matches nothing at all.
    .flatMap((source) => (/.\/\*$/.test(source) ? [source, source.slice(0, -1)] : source))
    .map((source) => new Pattern(source));
  return { patterns, flag };
}

export const PREDICATES: Readonly<Record<string, StepFactory<Predicate>>> = {
  Path: {
    fields: ['patterns...', 'matchTrailingSlash'],
    create(args) {
      const { patterns, flag } = pathPatternsOf(args.all('patterns'));
      const allowsFinalSlash = args.boolean('matchTrailingSlash', flag?.toLowerCase() !== 'false');
      return {
        pathPatterns: patterns,
        test: (probe) => capture(probe, patterns, probe.segments, allowsFinalSlash),
      };
    },
  },

  Host: {
    fields: ['patterns...'],
    create(args) {
      const patterns = nonEmpty(args.list('patterns'), 'a pattern').map((source) => new Pattern(source, '.'));
      return {
        hosts: patterns.every(({ isLiteral }) => isLiteral)
          ? patterns.map(({ literalPrefix }) => literalPrefix.join('.'))
          : undefined,
        test(probe) {
          const texts = hostLabels(probe.context);
          return capture(probe, patterns, { texts, raws: [], endsInSlash: false, isFolded: true });
        },
      };
    },
  },

  Method: {
    fields: ['methods...'],
    create(args) {
      const methods = nonEmpty(args.list('methods'), 'a method').map((method) => method.toUpperCase());
      return { test: ({ context }) => methods.includes(context.request.method) };
    },
  },

  Header: {
    fields: ['header', 'regexp'],
    aliases: { name: 'header' },
    create(args) {
      const name = args.headerName('header');
      return anyValue(args, ({ request, incoming }) => {
        const values = (name === 'host' || isHopByHop(name) ? incoming : request).headers[name] ?? [];
        return [values].flat().flatMap((value) => [value, ...value.split(',').map((item) => item.trim())]);
      });
    },
  },

  Query: {
    fields: ['param', 'regexp'],
    create(args) {
      const name = args.text('param');
      return anyValue(args, ({ request }) => new URLSearchParams(request.query).getAll(name));
    },
  },

  Cookie: {
    fields: ['name', 'regexp'],
    create(args) {
      const start = `${args.text('name')}=`;
      args.text('regexp');
      return anyValue(args, ({ request }) =>
        (request.headers.cookie ?? '')
          .split(';')
          .map((pair) => pair.trim())
          .flatMap((pair) => (pair.startsWith(start) ? pair.slice(start.length).replace(/^"(.*)"$/, '$1') : [])),
      );
    },
  },

  After: { fields: ['datetime'], create: (args) => between(timeOf(args, 'datetime'), Infinity) },
  Before: { fields: ['datetime'], create: (args) => between(-Infinity, timeOf(args, 'datetime')) },
  Between: {
    fields: ['datetime1', 'datetime2'],
    create: (args) => between(timeOf(args, 'datetime1'), timeOf(args, 'datetime2')),
  },

  RemoteAddr: { fields: ['sources...'], create: (args) => hopInRanges(args, 0) },
  XForwardedRemoteAddr: {
    fields: ['sources...', 'maxTrustedIndex'],
    create: (args) => hopInRanges(args, args.number('maxTrustedIndex', { type: 'integer', min: 1 }) ?? 1),
  },

  Version: VERSION,

  Weight: {
    fields: ['group', 'weight'],
    create(args, { routeId, weights }) {
      const name = args.text('group');
      const group = weights.get(name) ?? new Map<string, number>();
      weights.set(name, group.set(routeId, args.number('weight', { type: 'integer' }) ?? missing('weight')));
      return {
        test(probe) {
          let lot = probe.draw(name) * [...group.values()].reduce((sum, weight) => sum + weight);
          return [...group].find(([, weight]) => (lot -= weight) < 0)?.[0] === routeId;
        },
      };
    },
  },
};

/** Host names have no case, and a final dot changes nothing. */
export function hostLabels({ incoming }: RequestContext): string[] {
  return (incoming.headers.host ?? '')
    .toLowerCase()
    .replace(/\.(?=:|$)/, '')
    .split('.');
}

/** 0 is the peer, 1 the last entry of `X-Forwarded-For`, and so on. Only a trusted peer's entries are there. */
function hopInRanges(args: Args, fromRight: number): Predicate {
  const contains = compileRanges(nonEmpty(args.list('sources'), 'a range'));
  return {
    test: ({ context: { hops } }) => contains(hops[Math.max(0, hops.length - 1 - fromRight)] ?? ''),
  };
}
