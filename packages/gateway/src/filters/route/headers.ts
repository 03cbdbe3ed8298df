import { VERSION_HEADER } from '@rollcall/core/model';
import { parseBoolean } from '@rollcall/core/settings';
import { javaRegex, javaReplacer } from '@rollcall/identity/paths';
import { checkHeaderValue, type ReplyHeaders } from '@rollcall/wire/messages';
import type { RequestContext } from '../../request/context';
import { type Args, checkedHeaderName, invalid, surplusSlip } from '../args';
import { trustVersion } from '../global/version-trust';
import type { RouteFilter, StepFactory } from '../step';
import { fillHeader } from '../templates';

const SECURE_HEADERS = {
  'x-xss-protection': '1 ; mode=block',
  'strict-transport-security': 'max-age=631138519',
  'x-frame-options': 'DENY',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'content-security-policy':
    "default-src 'self' https:; font-src 'self' https: data:; img-src 'self' https: data:; object-src 'none'; script-src https:; style-src 'self' https: 'unsafe-inline'",
  'x-download-options': 'noopen',
  'x-permitted-cross-domain-policies': 'none',
};
/** Sent only where `enable` names it. */
const PERMISSIONS_POLICY =
  `accelerometer ambient-light-sensor autoplay battery camera cross-origin-isolated display-capture document-domain
   encrypted-media execution-while-not-rendered execution-while-out-of-viewport fullscreen geolocation gyroscope
   keyboard-map magnetometer microphone midi navigation-override payment picture-in-picture publickey-credentials-get
   screen-wake-lock sync-xhr usb web-share xr-spatial-tracking`
    .split(/\s+/)
    .map((feature) => `${feature}=()`)
    .join(', ');

/** Gives a header's next values from its present ones. None removes it, and the same array leaves it alone. */
type Edit = (values: string[], context: RequestContext) => string[];

type Side = 'request' | 'response';

function valuesOf(headers: ReplyHeaders, name: string): string[] {
  return Object.hasOwn(headers, name) ? [headers[name] ?? []].flat().map(String) : [];
}

function editHeaders(side: Side, edits: readonly (readonly [name: string, edit: Edit])[]): RouteFilter {
  const apply = (context: RequestContext): void => {
    const headers: ReplyHeaders = context[side]?.headers ?? {};
    for (const [name, edit] of edits) {
      const before = valuesOf(headers, name);
      const values = edit(before, context);
      // The route's own version counts, even if a stranger has sent the same.
      if (side === 'request' && name === VERSION_HEADER && values !== before) trustVersion(context.request.headers);
      if (values.length === 0) Reflect.deleteProperty(headers, name);
      else headers[name] = values.length === 1 ? values[0] : values;
    }
  };
  return side === 'request' ? { before: apply, isRehearsable: true } : { after: apply };
}

function checkedValue(value: string): string {
  try {
    checkHeaderValue(value);
    return value;
  } catch {
    throw new Error('a header value may hold only Latin-1 text on one line');
  }
}

/** A filter for the header in its `name` argument. */
function onNamed(side: Side, fields: string[], editOf: (args: Args) => Edit): StepFactory<RouteFilter> {
  return {
    fields: ['name', ...fields],
    aliases: fields.includes('value') ? { values: 'value' } : {},
    create: (args) => editHeaders(side, [[args.headerName('name'), editOf(args)]]),
  };
}

function adding(args: Args): Edit {
  const value = checkedValue(args.text('value'));
  // Older versions have no third argument, and pass over the rest of a value with commas.
  const override = parseBoolean(args.optional('override') ?? 'true');
  if (override === undefined) args.slips.splice(0, Infinity, surplusSlip(2));
  const addsToExisting = override ?? true;
  return (values, context) =>
    addsToExisting || values.length === 0 ? [...values, fillHeader(value, context)] : values;
}

function setting(args: Args, field = 'value'): Edit {
  const value = checkedValue(args.text(field));
  return (_values, context) => [fillHeader(value, context)];
}

function unlessSet(value: string): Edit {
  return (values) => (values.length > 0 ? values : [value]);
}

const DEDUPE: Record<'RETAIN_FIRST' | 'RETAIN_LAST' | 'RETAIN_UNIQUE', Edit> = {
  RETAIN_FIRST: (values) => values.slice(0, 1),
  RETAIN_LAST: (values) => values.slice(-1),
  RETAIN_UNIQUE: (values) => [...new Set(values)],
};

export const HEADER_FILTERS: Readonly<Record<string, StepFactory<RouteFilter>>> = {
  AddRequestHeader: onNamed('request', ['value'], adding),
  SetRequestHeader: onNamed('request', ['value'], setting),
  RemoveRequestHeader: onNamed('request', [], () => () => []),
  AddResponseHeader: onNamed('response', ['value', 'override'], adding),
  SetResponseHeader: onNamed('response', ['value'], setting),
  RemoveResponseHeader: onNamed('response', [], () => () => []),

  RewriteResponseHeader: onNamed('response', ['regexp', 'replacement'], (args) => {
    const rewrite = javaReplacer(args.text('regexp'), args.optional('replacement') ?? '');
    return (values) => values.map(rewrite);
  }),

  AddRequestHeadersIfNotPresent: {
    fields: ['keyValues...'],
    create(args) {
      const wanted = new Map<string, string[]>();
      for (const pair of args.list('keyValues') ?? []) {
        const [name = '', value = invalid('a pair', pair, 'Name:value')] = pair.split(/:(.*)/s);
        const key = checkedHeaderName(name.trim());
        wanted.set(key, [...(wanted.get(key) ?? []), checkedValue(value.trim())]);
      }
      const unlessPresent =
        (added: string[]): Edit =>
        (values, context) =>
          values.some((value) => value.trim() !== '') ? values : added.map((value) => fillHeader(value, context));
      const edits = Array.from(wanted, ([name, added]) => [name, unlessPresent(added)] as const);
      return editHeaders('request', edits);
    },
  },

  MapRequestHeader: {
    fields: ['fromHeader', 'toHeader'],
    create(args) {
      const from = args.headerName('fromHeader');
      const copy: Edit = (values, { request, incoming }) => {
        const copied = valuesOf((from === 'host' ? incoming : request).headers, from);
        return copied.length > 0 ? [...values, ...copied] : values;
      };
      return editHeaders('request', [[args.headerName('toHeader'), copy]]);
    },
  },

  DedupeResponseHeader: {
    fields: ['name', 'strategy'],
    create(args) {
      const edit = DEDUPE[args.choice('strategy', ['RETAIN_FIRST', 'RETAIN_LAST', 'RETAIN_UNIQUE'])];
      const names = args.text('name').trim().split(/\s+/);
      const edits = names.map((name) => [checkedHeaderName(name), edit] as const);
      return editHeaders('response', edits);
    },
  },

  RewriteLocationResponseHeader: {
    fields: ['stripVersion', 'locationHeaderName', 'hostValue', 'protocols'],
    aliases: { stripVersionMode: 'stripVersion', protocolsRegex: 'protocols' },
    create(args) {
      const stripVersion = args.choice('stripVersion', ['AS_IN_REQUEST', 'NEVER_STRIP', 'ALWAYS_STRIP']);
      const authority = javaRegex(`^((?:${args.optional('protocols') ?? 'https?|ftps?'})://)[^/?#]*(/v\\d+(?=/))?`);
      const rewrite: Edit = (values, { incoming, path }) => {
        const host = args.optional('hostValue') ?? incoming.headers.host;
        const strips =
          stripVersion === 'ALWAYS_STRIP' || (stripVersion === 'AS_IN_REQUEST' && !/^\/v\d+\//.test(path.text));
        const replace = (location: string): string => {
          const [found, scheme = '', version] = authority.exec(location) ?? [];
          if (!host || found === undefined) return location;
          return scheme + host + (strips ? '' : (version ?? '')) + location.slice(found.length);
        };
        return values.map(replace);
      };
      return editHeaders('response', [[checkedHeaderName(args.optional('locationHeaderName') ?? 'location'), rewrite]]);
    },
  },

  PreserveHostHeader: {
    create: () => editHeaders('request', [['host', (_values, { incoming }) => valuesOf(incoming.headers, 'host')]]),
  },
  SetRequestHostHeader: {
    fields: ['host'],
    create: (args) => editHeaders('request', [['host', setting(args, 'host')]]),
  },

  SecureHeaders: {
    fields: ['disable', ...Object.keys(SECURE_HEADERS), 'permissions-policy', 'enable'],
    aliases: {
      'xss-protection-header': 'x-xss-protection',
      'frame-options': 'x-frame-options',
      'content-type-options': 'x-content-type-options',
      'download-options': 'x-download-options',
      'permitted-cross-domain-policies': 'x-permitted-cross-domain-policies',
    },
    create(args) {
      const [disabled = [], enabled = []] = ['disable', 'enable'].map((field) =>
        args.list(field)?.map((name) => name.toLowerCase()),
      );
      const optional: Record<string, string> = enabled.includes('permissions-policy')
        ? { 'permissions-policy': PERMISSIONS_POLICY }
        : {};
      const edits = Object.entries({ ...SECURE_HEADERS, ...optional })
        .filter(([name]) => !disabled.includes(name))
        .map(([name, usual]) => [name, unlessSet(checkedValue(args.optional(name) ?? usual))] as const);
      return editHeaders('response', edits);
    },
  },

  // Ours, for Zuul's sensitive and ignored headers.
  DropHeaders: {
    fields: ['names...'],
    create(args) {
      const edits = (args.list('names') ?? []).map((name) => [checkedHeaderName(name), () => []] as const);
      return { ...editHeaders('request', edits), ...editHeaders('response', edits) };
    },
  },
};
