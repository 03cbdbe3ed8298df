import type { Status } from '@rollcall/core';
import type { Overview } from '@rollcall/registry';
import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type App, STATUS_ORDER } from '../data/fleet';
import { goTo } from '../data/place';
import { figure } from '../format';
import { focusWithin } from './focus';

export type Tone = 'good' | 'warn' | 'bad' | 'info' | 'idle' | 'unsure';
export type Shape = Tone | 'rise' | 'turn' | 'swap' | 'fork' | 'steps' | 'back';

/** Each tone has a shape of its own, so that colour is never the only sign. */
const SHAPES: Record<Shape, string> = {
  good: 'M3 8.5l3.2 3.2L13 4.8',
  warn: 'M8 2.5l6 11H2zM8 7v2.5M8 11.5v.1',
  bad: 'M4 4l8 8M12 4l-8 8',
  info: 'M8 2.5a5.5 5.5 0 1 0 .01 0M8 5.5V8l2 1.2',
  idle: 'M5.5 3.5v9M10.5 3.5v9',
  unsure: 'M5 5.5a3 3 0 1 1 4.5 2.6C8.6 8.7 8 9.2 8 10.2M8 13.4v.1',
  rise: 'M8 13.5V3M3.5 7.5L8 3l4.5 4.5',
  turn: 'M13 9a5 5 0 1 1-1.2-4.3M12.5 2v3.3H9.2',
  fork: 'M2 8h5l3-4h4M7 8l3 4h4',
  steps: 'M2 13h4V8h4V3h4',
  back: 'M6 2.5L3 5.5l3 3M3 5.5h6.5a3.7 3.7 0 0 1 0 7.5H6',
  swap: 'M3 5.5h10L10.5 3M13 10.5H3L5.5 13',
};

export const STATUS_MARKS: Record<Status, { tone: Tone; label: string }> = {
  UP: { tone: 'good', label: 'Up' },
  DOWN: { tone: 'bad', label: 'Down' },
  UNKNOWN: { tone: 'warn', label: 'Unknown' },
  STARTING: { tone: 'info', label: 'Starting' },
  OUT_OF_SERVICE: { tone: 'idle', label: 'Out of service' },
};

export function Icon({ tone, shape = tone }: { tone: Tone; shape?: Shape }) {
  return (
    <svg class={`icon ${tone}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={SHAPES[shape]} />
    </svg>
  );
}

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }) {
  return (
    <span class={`badge ${tone}`}>
      <Icon tone={tone} />
      {children}
    </span>
  );
}

export function StatusBadge({ status, count }: { status: Status; count?: number }) {
  const { tone, label } = STATUS_MARKS[status];
  return <Badge tone={tone}>{count === undefined ? label : `${figure(count)} ${label.toLowerCase()}`}</Badge>;
}

export function StatusBadges({ app: { counts } }: { app: App }) {
  return (
    <span class="badges">
      {STATUS_ORDER.map(
        (status) => counts[status] > 0 && <StatusBadge key={status} status={status} count={counts[status]} />,
      )}
    </span>
  );
}

/** That of its worst problem, or else of a blind spot that names it. */
export function toneOfService(name: string, overview: Overview | undefined): Tone | undefined {
  const isUnseen = overview?.blindSpots.some(({ apps }) => apps?.includes(name));
  return overview?.problems.find(({ app }) => app === name)?.tone ?? (isUnseen ? 'unsure' : undefined);
}

export function Figure({ label, value }: { label: string; value: string }) {
  return (
    <div>
      <dt>{label}</dt>
      <dd>{value}</dd>
    </div>
  );
}

interface SearchBoxProps {
  field: 'q' | 'circuit';
  label: string;
  hint: string;
  query: string;
}

/** Its text is kept in the page's address, under `field`. */
export function SearchBox({ field, label, hint, query }: SearchBoxProps) {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={hint}
      value={query}
      onInput={({ currentTarget }) => {
        goTo({ [field]: currentTarget.value }, 'replace');
      }}
    />
  );
}

/** The first of a long list, and a button for more. This is what keeps the page small with 10,000 instances. */
export function useFirst<Item>(items: readonly Item[], first: number, step = 50) {
  const [limit, setLimit] = useState(first);
  const left = items.length - limit;
  const findFirstNew = useRef<() => HTMLElement | undefined>(undefined);
  const showMore = ({ currentTarget: { parentElement } }: { currentTarget: HTMLElement }): void => {
    const elements = (): HTMLElement[] => [...(parentElement?.querySelectorAll<HTMLElement>('*') ?? [])];
    const before = new Set(elements());
    findFirstNew.current = () => elements().find((element) => !before.has(element));
    setLimit(limit + step);
  };
  // The keyboard goes on from the first item that has appeared.
  useLayoutEffect(() => {
    const item = findFirstNew.current?.();
    if (item) focusWithin(item);
    findFirstNew.current = undefined;
  }, [limit]);
  const more = left > 0 && (
    <button class="more" onClick={showMore}>
      Show {left > step ? `${step} more of ${figure(left)}` : `${left} more`}
    </button>
  );
  return [items.slice(0, limit), more] as const;
}
