import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import type { StandardSchema } from '@rollcall/core';
import { isObject } from '@rollcall/core/collections';
import { describeIssues } from '@rollcall/core/standard-schema';
import type { Source } from '@rollcall/settings';
import { writeJson } from '@rollcall/settings/formats';
import type { Placeholders } from '@rollcall/settings/sources';
import { mergeSources } from '../environment';

/** A config server sends each of these as the empty text, so only a schema can say which was meant. */
const EMPTY_SHAPES = [() => [], () => ({}), () => null, () => undefined];

type Issues = Parameters<typeof describeIssues>[0];

/** Gives the settings to a schema as one nested object, and throws what it finds wrong. */
export async function checkWithSchema<Values>(
  schema: StandardSchema<Values>,
  sources: readonly Source[],
  placeholders: Placeholders,
): Promise<Values> {
  // A value that cannot be resolved stands as a mark, and is a fault only if the schema refuses that or keeps it.
  const faults = new Map<string, unknown>();
  const resolved = mergeSources(sources).map((each) => {
    try {
      return { ...each, text: placeholders.lenientValueOf(each) };
    } catch (error) {
      const mark = randomUUID();
      faults.set(mark, error);
      return { ...each, text: mark };
    }
  });
  const settings: unknown = JSON.parse(writeJson(resolved));
  const first = await schema['~standard'].validate(settings);

  let verdict = first;
  const empties = placesOf(first.issues, settings).filter(({ parent, key }) => parent[key] === '');
  for (const shape of EMPTY_SHAPES) {
    const refused = placesOf(verdict.issues, settings).filter((place) =>
      empties.some(({ parent, key }) => parent === place.parent && key === place.key),
    );
    if (refused.length === 0) break;
    for (const { parent, key } of refused) parent[key] = shape();
    verdict = await schema['~standard'].validate(settings);
  }

  const used = verdict.issues
    ? placesOf(verdict.issues, settings).map(({ parent, key }) => parent[key])
    : verdict.value;
  const shown =
    faults.size > 0 ? inspect(used, { depth: null, maxArrayLength: null, maxStringLength: null }).toLowerCase() : '';
  for (const [mark, error] of faults) if (shown.includes(mark)) throw error;
  if (verdict.issues) throw new Error(describeIssues(verdict.issues));
  return verdict.value;
}

/** The values that issues are about. */
function placesOf(issues: Issues | undefined, settings: unknown): { parent: Record<string, unknown>; key: string }[] {
  return (issues ?? []).flatMap(({ path = [] }) => {
    const keys = path.map((step) => String(typeof step === 'object' ? step.key : step));
    const key = keys.pop();
    const holds = (value: unknown, name: string): value is Record<string, unknown> =>
      (isObject(value) || Array.isArray(value)) && Object.hasOwn(value, name);
    const parent = keys.reduce((value, name) => (holds(value, name) ? value[name] : undefined), settings);
    return key !== undefined && holds(parent, key) ? { parent, key } : [];
  });
}
