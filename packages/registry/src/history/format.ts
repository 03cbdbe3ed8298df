import { RollcallError } from '@rollcall/core';
import { Fields, parseDocument } from '@rollcall/core/codec';
import { ABSENCE_REASONS, type Remembered } from '../overview/absences';
import type { Entry } from './entries';
import type { HistoryRecord } from './history';
import type { MinuteRecord } from './minutes';

// A stored format, which docs/internals/stored-formats.md describes: a line of JSON for each record.

const FORMAT = 1;
const TYPES = ['problem', 'deploy', 'drain', 'order', 'release', 'reload', 'instances', 'registry'] as const;
const TONES = ['bad', 'warn', 'info'] as const;

/** Each run of a registry begins its part of a file with this. The first line break ends a line that a crash has cut. */
export const HEADING = `\n{"rollcallHistory":${FORMAT}}\n`;

export function lineOf(record: HistoryRecord): string {
  return `${JSON.stringify(record)}\n`;
}

/** Undefined for a heading or an empty line. Throws `NEWER_FORMAT` and `INVALID_DOCUMENT`. */
export function readLine(line: string): HistoryRecord | undefined {
  if (line.trim() === '') return undefined;
  const fields = parseDocument(line.trim(), 'json');
  const version = fields.integer('rollcallHistory', 1, Number.MAX_SAFE_INTEGER);
  if (version !== undefined && version > FORMAT)
    throw new RollcallError('NEWER_FORMAT', `It has format ${version}, and this release reads format ${FORMAT}.`);
  if (version !== undefined) return undefined;
  const savedAtMs = requiredTime(fields, 'savedAtMs');
  const [minute, fleet] = [fields.object('minute'), fields.object('fleet')];
  if (minute) return { savedAtMs, minute: readMinute(minute) };
  if (!fleet) return { savedAtMs, entry: readEntry(fields.requiredObject('entry')) };
  const apps = fleet.list('apps').map((item, index) => readRemembered(new Fields(item, `apps[${index}]`)));
  return { savedAtMs, fleet: { hasInstances: fleet.boolean('hasInstances') ?? false, apps } };
}

function readRemembered(fields: Fields): Remembered {
  const gone = fields.object('gone');
  return {
    app: fields.requiredText('app'),
    isGateway: fields.boolean('isGateway') ?? false,
    gone: gone && { how: oneOf(gone, 'how', ABSENCE_REASONS), sinceMs: requiredTime(gone, 'sinceMs') },
    callees: namesIn(fields, 'callees'),
  };
}

function readEntry(fields: Fields): Entry {
  return {
    id: fields.requiredText('id'),
    type: oneOf(fields, 'type', TYPES),
    kind: fields.text('kind'),
    tone: oneOf(fields, 'tone', TONES),
    atMs: requiredTime(fields, 'atMs'),
    endMs: fields.timestamp('endMs'),
    isEndUnknown: fields.boolean('isEndUnknown') || undefined,
    subject: fields.requiredText('subject'),
    text: fields.requiredText('text'),
    cause: fields.text('cause'),
    affects: namesIn(fields, 'affects'),
    app: fields.text('app'),
  };
}

function readMinute(fields: Fields): MinuteRecord {
  const isRow = (row: unknown): row is MinuteRecord['services'][number] =>
    Array.isArray(row) &&
    row.length === 6 &&
    row.every((cell, index) => (index === 0 ? typeof cell === 'string' : typeof cell === 'number' && cell >= 0));
  const services = fields.list('services');
  if (!services.every(isRow)) throw fields.refuse('services', 'must each be a name and five amounts');
  return { atMs: requiredTime(fields, 'atMs'), services };
}

function oneOf<Choice>(fields: Fields, key: string, choices: readonly Choice[]): Choice {
  const choice = choices.find((each) => each === fields.raw(key));
  if (choice === undefined) throw fields.refuse(key, `must be one of ${choices.join(', ')}`);
  return choice;
}

function namesIn(fields: Fields, key: string): string[] {
  return fields.list(key).filter((name) => typeof name === 'string');
}

function requiredTime(fields: Fields, key: string): number {
  const ms = fields.timestamp(key);
  if (ms === undefined) throw fields.refuse(key, 'is missing');
  return ms;
}
