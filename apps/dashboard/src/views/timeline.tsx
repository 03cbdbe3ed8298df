import type { Timeline, TimelineEntry } from '@rollcall/registry';
import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { goTo, hrefOf } from '../data/place';
import type { Polled } from '../data/polling';
import { MAX_ENTRIES, useTimeline } from '../data/timeline';
import { clockTime, count, exactDuration } from '../format';
import { useArrival } from './focus';
import { Icon, type Shape, useFirst } from './marks';

const TYPES: Record<TimelineEntry['type'], { one: string; all: string; shape?: Shape }> = {
  problem: { one: 'Problem', all: 'Problems' },
  deploy: { one: 'Deploy', all: 'Deploys', shape: 'rise' },
  drain: { one: 'Drain', all: 'Drains', shape: 'idle' },
  order: { one: 'Order', all: 'Orders', shape: 'idle' },
  release: { one: 'Release', all: 'Releases', shape: 'steps' },
  reload: { one: 'Reload', all: 'Reloads', shape: 'turn' },
  instances: { one: 'Instances', all: 'Starts and stops', shape: 'swap' },
  registry: { one: 'Registry', all: 'The registry', shape: 'info' },
};

export function EntryIcon({ entry: { type, tone } }: { entry: TimelineEntry }) {
  const isTakenBack = type === 'release' && tone === 'warn';
  return <Icon tone={tone} shape={isTakenBack ? 'back' : TYPES[type].shape} />;
}

/** The timeline of an app or of the fleet, and a way to ask for the entries that the registry first leaves out. */
export function useEntries(app?: string) {
  const [limit, setLimit] = useState<number>();
  return { ...useTimeline({ app, limit }), loadAll: limit ? undefined : setLimit.bind(undefined, MAX_ENTRIES) };
}

export function TimelinePage({ type }: { type: string | undefined }) {
  const heading = (
    <h2 class="page-title" ref={useArrival()} tabIndex={-1}>
      Timeline
    </h2>
  );
  return <TimelinePanel heading={heading} timeline={useEntries()} type={type} first={40} />;
}

interface TimelinePanelProps {
  heading: ComponentChildren;
  timeline: Polled<Timeline> & { loadAll: (() => void) | undefined };
  type: string | undefined;
  /** How many entries are shown before any are asked for. */
  first: number;
}

export function TimelinePanel({ heading, timeline: { body, hasFailed, loadAll }, type, first }: TimelinePanelProps) {
  const { entries = [], omitted = 0, nowMs = 0 } = body ?? {};
  const wanted = Object.keys(TYPES).find((each) => each === type);
  const [shown, more] = useFirst(
    entries.filter((entry) => !wanted || entry.type === wanted),
    first,
  );
  return (
    <section id="timeline" class="panel" aria-label="Timeline">
      <div class="panel-head">
        {heading}
        <span class="muted">newest first</span>
        <select
          aria-label="Type of entry"
          value={wanted ?? ''}
          onChange={({ currentTarget }) => {
            goTo({ type: currentTarget.value }, 'replace');
          }}
        >
          <option value="">Everything</option>
          {Object.entries(TYPES).map(([value, { all }]) => (
            <option key={value} value={value}>
              {all}
            </option>
          ))}
        </select>
      </div>
      {hasFailed && <p class="notice">The timeline cannot be read now{body && ', so this may be out of date'}.</p>}
      {body && shown.length === 0 && omitted === 0 && (
        <p class="muted">Nothing{wanted && ' of this type'} is on record.</p>
      )}
      <ul class="entries">
        {shown.map((entry) => (
          <Entry key={entry.id} entry={entry} nowMs={nowMs} />
        ))}
      </ul>
      {more}
      {!more && omitted > 0 && (
        <p class="muted">
          This leaves out {count(omitted, 'older event')}.{' '}
          {loadAll && (
            <button class="more" onClick={loadAll}>
              Load them
            </button>
          )}
        </p>
      )}
    </section>
  );
}

function Entry({ entry, nowMs }: { entry: TimelineEntry; nowMs: number }) {
  const { type, tone, atMs, subject, text, cause, affects, app } = entry;
  return (
    <li class={`entry ${tone} ${type === 'problem' ? 'problem' : ''}`}>
      <time dateTime={new Date(atMs).toISOString()}>{clockTime(atMs, nowMs)}</time>
      <span class="entry-type">
        <EntryIcon entry={entry} /> {TYPES[type].one}
      </span>
      <div>
        <p>
          <b>{app === undefined ? <bdi>{subject}</bdi> : <AppLink app={app} text={subject} />}</b> {text}
        </p>
        {type === 'problem' && <p class="course">{courseOf(entry, nowMs)}</p>}
        {cause && (
          <p class="muted">
            <bdi>{cause}</bdi>
          </p>
        )}
        {affects.length > 0 && <Affected apps={affects} />}
      </div>
    </li>
  );
}

function courseOf({ atMs, endMs, isEndUnknown }: TimelineEntry, nowMs: number): ComponentChildren {
  if (endMs === undefined) return <b>Still going, for {exactDuration(nowMs - atMs)} so far.</b>;
  // From the start of the second, so that it agrees with the two clock times.
  const [length, end] = [exactDuration(endMs - atMs + (atMs % 1_000)), clockTime(endMs, nowMs)];
  if (isEndUnknown) return `Had lasted ${length} by ${end}, when the registry lost sight of it.`;
  return `Lasted ${length}, until ${end}.`;
}

function Affected({ apps }: { apps: readonly string[] }) {
  const [shown, more] = useFirst(apps, 6);
  return (
    <p class="muted">
      Affected:{' '}
      {shown.map((app, index) => (
        <span key={app}>
          {index > 0 && ', '}
          <AppLink app={app} text={app} />
        </span>
      ))}{' '}
      {more}
    </p>
  );
}

function AppLink({ app, text }: { app: string; text: string }) {
  return (
    <a href={hrefOf({ app })}>
      <bdi>{text}</bdi>
    </a>
  );
}
