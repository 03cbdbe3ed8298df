import type { Minute, Timeline, TimelineEntry } from '@rollcall/registry';
import { useMemo, useState } from 'preact/hooks';
import { goTo } from '../data/place';
import { positionIn, slotsOf, type Span, spanOf, stepsOf, ticksOf, topOf, worstNear } from '../data/time-scale';
import { dayOf, figure, listed, MINUTE_MS, timeOfDay, UNKNOWN } from '../format';
import { Figure, Icon } from './marks';
import { EntryIcon } from './timeline';
import { errorsOf, latencyOf } from './traffic';

type Field = Exclude<keyof Minute, 'atMs'>;
type Slots = readonly (Minute | undefined)[];

/** Where an entry lies, in minutes from the start. */
interface Mark {
  entry: TimelineEntry;
  from: number;
  to: number;
}

interface Measure {
  title: string;
  /** The first is filled, and sets the scale. A second is dashed. */
  fields: [Field, Field?];
  tone: 'area' | 'failing';
  /** So that noise does not fill the chart. */
  leastTop: number;
  label: (value: number) => string;
}

const MEASURES: Measure[] = [
  { title: 'Calls a second', fields: ['perSecond'], tone: 'area', leastTop: 1, label: figure },
  { title: 'Errors', fields: ['errorPercent'], tone: 'failing', leastTop: 10, label: (value) => `${figure(value)}%` },
  { title: 'Latency: 99%, and 50% dashed', fields: ['p99Ms', 'p50Ms'], tone: 'area', leastTop: 10, label: latencyOf },
];
const SPANS = [
  { value: 'hour', name: 'Last hour' },
  { value: '', name: 'Day' },
];
const MARKED: TimelineEntry['type'][] = ['problem', 'deploy', 'release'];
const POINTER_REACH_PX = 5;
/** Marks that are closer than this share of the width get one icon. */
const ICON_SHARE = 1 / 40;

/** An app's figures by the minute, with its problems, deploys and releases. */
export function DayCharts({ timeline, isHour }: { timeline: Timeline; isHour: boolean }) {
  const { minutes = [], entries, nowMs } = timeline;
  const { span, slots, marks } = useMemo(() => {
    const span = spanOf(minutes, nowMs, isHour ? 60 : 1_440);
    const marked = entries.filter(({ type }) => MARKED.includes(type));
    const marks = marked.map((entry) => markOf(entry, span, nowMs)).filter(({ to }) => to >= 0);
    return { span, slots: slotsOf(span, minutes), marks };
  }, [timeline, isHour]);
  // Moving the pointer must not work out a day's paths again.
  const plots = useMemo(
    () => MEASURES.map((measure) => <Plot key={measure.title} {...{ measure, slots, marks }} />),
    [slots],
  );
  const [chosenMs, setChosenMs] = useState<number>();
  const latest = slots.findLastIndex(Boolean);
  const chosen = chosenMs !== undefined && chosenMs >= span.startMs ? positionIn(span, chosenMs) : undefined;
  const position = chosen ?? (latest < 0 ? span.length - 1 : latest);
  const choose = (next: number): void => {
    setChosenMs(span.startMs + next * MINUTE_MS);
  };
  const point = ({ clientX, currentTarget }: { clientX: number; currentTarget: HTMLElement }): void => {
    const { left, width } = currentTarget.getBoundingClientRect();
    const perPixel = span.length / width;
    choose(worstNear(slots, (clientX - left) * perPixel, POINTER_REACH_PX * perPixel));
  };
  const across = (at: number) => ({ left: `${(100 * at) / span.length}%` });
  const atMs = span.startMs + position * MINUTE_MS;
  const time = `${dayOf(atMs, nowMs) ?? ''} ${timeOfDay(atMs)}`.trim();
  return (
    <section id="day" class="panel" aria-labelledby="day-title">
      <div class="panel-head">
        <h2 id="day-title">By the minute</h2>
        <div class="choices" role="group" aria-label="Time shown">
          {SPANS.map(({ value, name }) => (
            <button
              key={value}
              aria-pressed={isHour === (value === 'hour')}
              onClick={goTo.bind(undefined, { span: value }, 'replace')}
            >
              {name}
            </button>
          ))}
        </div>
      </div>
      <Reading time={time} minute={slots[position]} isUnfinished={position === span.length - 1} />
      <div class="plots" onPointerMove={point} onPointerDown={point}>
        <MarkIcons marks={marks} length={span.length} />
        {plots}
        <div class="cursor" style={{ ...across(position), width: across(1).left }} />
        <div class="ticks">
          {ticksOf(span, innerWidth < 640 ? 4 : 8).map((tickMs) => (
            <span key={tickMs} style={across(positionIn(span, tickMs))}>
              {timeOfDay(tickMs)} <span>{dayOf(tickMs, nowMs)}</span>
            </span>
          ))}
        </div>
      </div>
      <input
        type="range"
        aria-label="Minute to read"
        aria-valuetext={[time, ...readingsOf(slots[position]).map(({ value, label }) => `${label} ${value}`)].join(
          ', ',
        )}
        max={span.length - 1}
        value={position}
        onInput={({ currentTarget }) => {
          choose(currentTarget.valueAsNumber);
        }}
      />
      <p class="muted legend">
        <span>
          <Icon tone="bad" /> <Icon tone="warn" /> problem
        </span>
        <span>
          <Icon tone="info" shape="rise" /> deploy
        </span>
        <span>
          <Icon tone="info" shape="steps" /> release
        </span>
        <span>
          <Icon tone="warn" shape="back" /> taken back
        </span>
        <span>A gap means that nothing is known.</span>
      </p>
    </section>
  );
}

function markOf(entry: TimelineEntry, span: Span, nowMs: number): Mark {
  const endMs = entry.type === 'problem' ? (entry.endMs ?? nowMs) : entry.atMs;
  return { entry, from: Math.max(0, positionIn(span, entry.atMs)), to: positionIn(span, endMs) };
}

function MarkIcons({ marks, length }: { marks: Mark[]; length: number }) {
  const groups = Map.groupBy(marks, ({ entry, from }) => `${entry.type} ${Math.floor(from / length / ICON_SHARE)}`);
  return (
    <div class="mark-icons">
      {Array.from(groups, ([key, near]) => {
        const worst =
          near.find(({ entry }) => entry.tone === 'bad') ?? near.find(({ entry }) => entry.tone === 'warn') ?? near[0];
        const title = listed(near.map(({ entry }) => `${entry.subject} ${entry.text}`));
        return (
          worst && (
            <span key={key} class={worst.entry.type} style={{ left: `${(100 * worst.from) / length}%` }} title={title}>
              <EntryIcon entry={worst.entry} />
            </span>
          )
        );
      })}
    </div>
  );
}

function Reading({ time, minute, isUnfinished }: { time: string; minute: Minute | undefined; isUnfinished: boolean }) {
  return (
    <dl class="figures reading">
      <Figure label={!minute ? 'nothing known' : isUnfinished ? 'minute so far' : 'minute'} value={time} />
      {readingsOf(minute).map((reading) => (
        <Figure key={reading.label} {...reading} />
      ))}
    </dl>
  );
}

function readingsOf(minute: Minute | undefined) {
  return [
    { label: 'calls/s', value: minute ? figure(minute.perSecond) : UNKNOWN },
    { label: 'errors', value: errorsOf(minute) },
    { label: '50% within', value: latencyOf(minute?.p50Ms) },
    { label: '99% within', value: latencyOf(minute?.p99Ms) },
  ];
}

function Plot({ measure, slots, marks }: { measure: Measure; slots: Slots; marks: Mark[] }) {
  const {
    title,
    fields: [main, second],
    tone,
    leastTop,
    label,
  } = measure;
  const valuesOf = (field: Field) => slots.map((minute) => minute?.[field]);
  const top = topOf(valuesOf(main), leastTop);
  const { line, area } = stepsOf(valuesOf(main), top);
  const bands = Map.groupBy(marks, ({ entry }) => `${entry.type} ${entry.tone}`);
  return (
    <figure class="plot">
      <figcaption>{title}</figcaption>
      <div class="scale" aria-hidden="true">
        {[top, top / 2].map((value) => (
          <span key={value}>{label(value)}</span>
        ))}
        <span>0</span>
      </div>
      <svg
        viewBox={`0 0 ${slots.length} 100`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`${title}, from 0 to ${label(top)}`}
      >
        <path class="grid" d={[0, 50, 100].map((y) => `M0,${y}H${slots.length}`).join('')} />
        {Array.from(bands, ([kind, alike]) => (
          <path
            key={kind}
            class={`band ${kind}`}
            d={alike.map(({ from, to }) => `M${from},0V100${to > from ? `H${to}V0z` : ''}`).join('')}
          />
        ))}
        <g class={tone}>
          <path class="fill" d={area} />
          <path class="line" d={line} />
          {second && <path class="line second" d={stepsOf(valuesOf(second), top).line} />}
        </g>
      </svg>
    </figure>
  );
}
