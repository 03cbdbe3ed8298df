import { unescape } from 'node:querystring';
import { javaReplacer, withoutParameters } from '@rollcall/identity/paths';
import type { GatewayRequest } from '../../request/messages';
import { byNameOnly } from '../args';
import type { RouteFilter, StepFactory } from '../step';
import { encodeValue, fillPath, fillQueryValue } from '../templates';

function setPath(request: GatewayRequest, path: string): void {
  request.path = path.startsWith('/') ? path : `/${path}`;
}

/** Where the first `count` segments end. Empty ones are passed over, as they are when routes match. */
function endOfSegments(path: string, count: number): number {
  let end = 0;
  for (let left = count; left > 0 && end < path.length;) {
    const next = path.indexOf('/', end + 1);
    const stop = next < 0 ? path.length : next;
    if (withoutParameters(path.slice(end + 1, stop)) !== '') left--;
    end = stop;
  }
  return end;
}

/** Edits the pairs with one name, and leaves the bytes of the others alone. */
function editQuery(request: GatewayRequest, name: string, edit: (position: number) => string[]): void {
  let position = 0;
  const hasName = (pair: string): boolean => unescape(pair.replace(/=.*/s, '').replaceAll('+', ' ')) === name;
  const pairs = request.query
    .slice(1)
    .split('&')
    .flatMap((pair) => (hasName(pair) ? edit(position++) : pair));
  if (position > 0) request.query = pairs.length > 0 ? `?${pairs.join('&')}` : '';
}

/** The filters that change the path and the query. */
export const TARGET_FILTERS: Readonly<Record<string, StepFactory<RouteFilter>>> = {
  StripPrefix: {
    // `keep` is ours: Zuul can strip a route's prefix and leave the global one before it.
    fields: ['parts'],
    aliases: byNameOnly('keep'),
    create(args) {
      const parts = args.number('parts', { type: 'integer' }) ?? 1;
      const keep = args.number('keep', { type: 'integer' }) ?? 0;
      return {
        isRehearsable: true,
        before({ request }) {
          const { path } = request;
          setPath(request, path.slice(0, endOfSegments(path, keep)) + path.slice(endOfSegments(path, keep + parts)));
        },
      };
    },
  },

  PrefixPath: {
    fields: ['prefix'],
    create(args) {
      const prefix = args.text('prefix').replace(/\/+$/, '');
      return {
        isRehearsable: true,
        writesPath: prefix,
        before(context) {
          setPath(context.request, fillPath(prefix, context) + context.request.path);
        },
      };
    },
  },

  // Ours, for the path of a Zuul route's URL.
  UrlPath: {
    fields: ['path'],
    create: (args) => ({ policy: { urlPath: args.text('path').replace(/[^!-~]+/g, encodeValue) } }),
  },

  SetPath: {
    fields: ['template'],
    aliases: { path: 'template' },
    create(args) {
      const template = args.text('template');
      return {
        isRehearsable: true,
        writesPath: template,
        before(context) {
          // `{*rest}` brings its own slash.
          setPath(context.request, fillPath(template, context).replace(/\/{2,}/g, '/'));
        },
      };
    },
  },

  RewritePath: {
    fields: ['regexp', 'replacement'],
    create(args) {
      const rewrite = javaReplacer(args.text('regexp'), args.text('replacement'));
      return {
        isRehearsable: true,
        writesPath: args.text('replacement').replace(/\$.*?(?=\/|$)/g, ''),
        before({ request }) {
          setPath(request, rewrite(request.path));
        },
      };
    },
  },

  AddRequestParameter: {
    fields: ['name', 'value'],
    aliases: { values: 'value' },
    create(args) {
      const [name, value] = [encodeValue(args.text('name')), args.text('value')];
      return {
        isRehearsable: true,
        before(context) {
          const { query } = context.request;
          const joint = query === '' ? '?' : /[?&]$/.test(query) ? '' : '&';
          context.request.query += `${joint}${name}=${fillQueryValue(value, context)}`;
        },
      };
    },
  },

  RemoveRequestParameter: {
    fields: ['name'],
    create(args) {
      const name = args.text('name');
      return {
        isRehearsable: true,
        before({ request }) {
          editQuery(request, name, () => []);
        },
      };
    },
  },

  RewriteRequestParameter: {
    fields: ['name', 'replacement'],
    create(args) {
      const [name, value] = [args.text('name'), args.text('replacement')];
      return {
        isRehearsable: true,
        before(context) {
          editQuery(context.request, name, (position) =>
            position > 0 ? [] : [`${encodeValue(name)}=${fillQueryValue(value, context)}`],
          );
        },
      };
    },
  },
};
