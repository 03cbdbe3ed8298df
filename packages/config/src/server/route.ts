import { RollcallError } from '@rollcall/core';
import { CHANGES_PATH } from '../changes';
import { readNames, readPath, readProfiles } from './names';

const RENDERING = /^(.+)-([^-]+)\.(yml|yaml|properties|json)$/s;

export interface Selection {
  readonly apps: string[];
  readonly profiles: string[];
  /** Empty for the repository's default. */
  readonly labels: string[];
}

export type Route =
  | { kind: 'encrypt' | 'decrypt' | 'status' | 'key' }
  | { kind: 'changes' }
  | { kind: 'environment'; selection: Selection }
  | { kind: 'rendering'; selection: Selection; format: string }
  | { kind: 'file'; selection: Selection; path: string };

/** Spring's routes overlap, so they are told apart here by their number of steps. Each step is decoded once. */
export function readRoute(method: string | undefined, path: string, query: URLSearchParams): Route | undefined {
  const steps = path
    .replace(/^\/|\/$/g, '')
    .split('/')
    .map(decode);
  const [first = '', second, third] = steps;
  if (first === 'encrypt' && second === 'status' && steps.length === 2) return { kind: 'status' };
  if (first === CHANGES_PATH.slice(1) && steps.length === 1) return { kind: 'changes' };
  // An app and a profile may follow these. They choose no key, as they do not in Spring without code of one's own.
  const isCipherRoute = steps.length === 1 || (steps.length === 3 && (method === 'POST' || first === 'key'));
  if (isCipherRoute && (first === 'encrypt' || first === 'decrypt' || first === 'key')) return { kind: first };

  const [, app, profiles, format] = (steps.length <= 2 ? RENDERING.exec(second ?? first) : undefined) ?? [];
  if (app && profiles && format) {
    return { kind: 'rendering', selection: select(app, profiles, second === undefined ? undefined : first), format };
  }
  if (second === undefined) return undefined;
  if (third !== undefined && query.has('useDefaultLabel')) {
    return { kind: 'file', selection: select(first, second), path: readPath(steps.slice(2)) };
  }
  const selection = select(first, second, third);
  return steps.length > 3
    ? { kind: 'file', selection, path: readPath(steps.slice(3)) }
    : { kind: 'environment', selection };
}

function select(apps: string, profiles: string, labels?: string): Selection {
  return {
    apps: readNames('app', apps),
    profiles: readProfiles(profiles),
    labels: labels === undefined ? [] : readNames('label', labels),
  };
}

function decode(step: string): string {
  try {
    return decodeURIComponent(step);
  } catch {
    throw new RollcallError('INVALID_ARGUMENT', 'The path has a malformed percent-escape.');
  }
}
