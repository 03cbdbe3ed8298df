import type { Logger } from '@rollcall/core';

/** Control codes can move the cursor or rewrite the screen, and direction marks can reorder what is shown. */
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/gu;

/** Other people's text, with anything that a terminal would act on written as an escape. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (code) => `\\u${code.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}

/** A dash stands for a figure that nobody has reported. */
export function withUnit(value: number | undefined, unit: string): string {
  return value === undefined ? '-' : `${value}${unit}`;
}

/** One line. The escapes are JSON's own, so it reads back as the same value. */
export function jsonLine(value: unknown): string {
  return printable(JSON.stringify(value));
}

/** Columns in line on a terminal. For a pipe: tabs between them, and no heading. */
export function table(
  heading: readonly string[],
  rows: readonly (readonly string[])[],
  isAligned = process.stdout.isTTY,
): string {
  const cells = rows.map((row) => row.map(printable));
  if (!isAligned) return cells.map((row) => `${row.join('\t')}\n`).join('');
  const all = [heading, ...cells];
  const widths = heading.map((_name, column) =>
    all.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  return all.map((row) => alignedRow(row, widths)).join('');
}

export function alignedRow(cells: readonly string[], widths: readonly number[]): string {
  return `${cells
    .map((cell, column) => cell.padEnd(widths[column] ?? 0))
    .join('  ')
    .trimEnd()}\n`;
}

/** For commands whose standard output is their result, or another program's. */
export function noticeLogger(): Logger {
  const notice = ({ reason }: { reason?: unknown }, message: string): void => {
    console.error(printable(`rollcall: ${message}${typeof reason === 'string' ? ` (${reason})` : ''}`));
  };
  return { debug: () => undefined, info: notice, warn: notice, error: notice };
}

/** In this machine's time zone, as 2026-12-31 23:59:59. */
export function clockTime(epochMs: number): string {
  const date = new Date(epochMs);
  return new Date(epochMs - 60_000 * date.getTimezoneOffset()).toISOString().slice(0, 19).replace('T', ' ');
}
