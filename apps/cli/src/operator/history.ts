import type { RegistryAdmin } from '@rollcall/client/admin';
import type { Minute, Timeline, TimelineEntry } from '@rollcall/registry';
import { clockTime, count, jsonLine, printable, table, withUnit } from '../terminal';
import { affectedLine } from './affected';

const MAX_ENTRIES = 5_000;
const HEADING = ['MINUTE', 'CALLS/S', 'ERRORS', 'P50', 'P99'];
const TYPE_WIDTH = 'instances'.length;

export const DEFAULT_SINCE_MS = 3_600_000;

export async function history(admin: RegistryAdmin, app: string | undefined, sinceMs: number, asJson: boolean) {
  const fromMs = Math.max(0, Math.round(Date.now() - sinceMs));
  const query = { since: String(fromMs), limit: String(MAX_ENTRIES), ...(app !== undefined && { app }) };
  const timeline = (await admin.timeline(query)) as Timeline;
  const { entries, omitted, minutes = [] } = timeline;
  // A name that is misspelt must not look like an app to which nothing has happened.
  if (app !== undefined && minutes.length === 0 && entries.every((entry) => entry.app === undefined))
    await admin.list(app);
  if (asJson) {
    console.log(jsonLine(timeline));
    return;
  }
  const lines = [
    ...(omitted > 0 ? [`${count(omitted, 'older line')} left out; name an app, or a shorter time.`] : []),
    ...entries.toReversed().flatMap((entry) => linesOf(entry, timeline.nowMs)),
  ];
  console.log(lines.map(printable).join('\n') || `Nothing has happened since ${clockTime(fromMs)}.`);
  if (minutes.length > 0) process.stdout.write(`\n${table(HEADING, minutes.map(rowOf), true)}`);
}

function linesOf(entry: TimelineEntry, nowMs: number): string[] {
  const { type, atMs, endMs, subject, text, cause, affects } = entry;
  const start = `${clockTime(atMs)}  ${type.padEnd(TYPE_WIDTH)}  `;
  const details = [type === 'problem' && extentOf(entry, nowMs), cause, affectedLine(affects, endMs !== undefined)];
  return [
    `${start}${subject} ${text}.`,
    ...details.flatMap((detail) => (detail ? ' '.repeat(start.length) + detail : [])),
  ];
}

function extentOf({ atMs, endMs, isEndUnknown }: TimelineEntry, nowMs: number): string {
  const seconds = Math.max(1, Math.round(((endMs ?? nowMs) - atMs) / 1000));
  const length = seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
  if (endMs === undefined) return `It has lasted ${length} so far.`;
  return `It lasted ${isEndUnknown ? 'at least ' : ''}${length}, until ${clockTime(endMs)}.`;
}

function rowOf({ atMs, perSecond, errorPercent, p50Ms, p99Ms }: Minute): string[] {
  const figures = [withUnit(perSecond, ''), withUnit(errorPercent, '%'), withUnit(p50Ms, 'ms'), withUnit(p99Ms, 'ms')];
  return [clockTime(atMs).slice(0, -':00'.length), ...figures];
}
