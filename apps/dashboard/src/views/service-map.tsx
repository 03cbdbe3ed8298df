import type { Edge, Overview, ServiceOverview } from '@rollcall/registry';
import { useEffect, useMemo, useRef } from 'preact/hooks';
import { captionOf, draw, LABEL, type Line, type NODE, type Point } from '../data/drawing';
import { type Excerpt, keyOf, toneOf } from '../data/graph';
import { hrefOf } from '../data/place';
import { figure } from '../format';
import { Icon, toneOfService } from './marks';
import { briefOf, latencyOf } from './traffic';

const PHONE_WIDTH = 640;
/** A map shrinks to fit its panel as far as its text stays readable, and beyond that it scrolls. */
const LEAST_SCALE = 0.8;

/** The lines are a drawing. The services and the figures are ordinary text and links, laid over it. */
export function ServiceMap({ overview, excerpt: { edges, focus } }: { overview: Overview; excerpt: Excerpt }) {
  const isUpright = innerWidth < PHONE_WIDTH;
  const { width, height, nodes, lines } = useMemo(
    () => draw(edges, isUpright),
    [edges.map(keyOf).sort().join(), isUpright],
  );
  const scroller = useRef<HTMLDivElement>(null);
  const scale = Math.max(LEAST_SCALE, Math.min(1, (scroller.current?.clientWidth ?? width) / width));
  // A map that is too wide starts on its focus, or else on the first service that is in trouble.
  useEffect(() => {
    const { x = width / 2 } = nodes.get(focus ?? overview.problems[0]?.app ?? '') ?? {};
    scroller.current?.scrollTo({ left: x * scale - scroller.current.clientWidth / 2 });
  }, [nodes, scale]);
  const drawn = edges.flatMap((edge) => {
    const line = lines.get(keyOf(edge));
    return line ? { edge, ...line } : [];
  });
  const isCut = width * scale > (scroller.current?.clientWidth ?? Infinity) + 1;
  return (
    <div class="scroller" ref={scroller} tabIndex={0} role="group" aria-label="Who calls whom">
      {isCut && <p class="muted scroll-hint">Scroll sideways for the rest.</p>}
      <div class="map" style={{ '--width': `${width}px`, '--height': `${height}px`, '--scale': String(scale) }}>
        <svg width={width} height={height} aria-hidden="true">
          {drawn.map(({ edge, ...line }) => (
            <Arrow key={keyOf(edge)} edge={edge} line={line} />
          ))}
        </svg>
        {[...nodes]
          .sort(([, a], [, b]) => (isUpright ? a.y - b.y : a.x - b.x))
          .map(([name, box]) => (
            <Service key={name} {...{ name, overview }} isFocus={name === focus} style={boxAt(box, box)} />
          ))}
        {drawn.map(({ edge, label }) => (
          <p
            key={keyOf(edge)}
            class={`edge-label ${edge.isStale ? 'unsure' : (toneOf(edge.traffic) ?? '')}`}
            style={boxAt(label, LABEL)}
          >
            <span class="unseen">
              {edge.from} to {edge.to}:{' '}
            </span>
            <b>{briefOf(edge)}</b>
            {edge.traffic.p99Ms !== undefined && <span>99% within {latencyOf(edge.traffic.p99Ms)}</span>}
          </p>
        ))}
      </div>
    </div>
  );
}

function boxAt({ x, y }: Point, { width, height }: typeof NODE): Record<string, string> {
  return { left: `${x - width / 2}px`, top: `${y - height / 2}px`, width: `${width}px`, minHeight: `${height}px` };
}

interface ServiceProps {
  name: string;
  overview: Overview;
  isFocus: boolean;
  style: Record<string, string>;
}

function Service({ name, overview, isFocus, style }: ServiceProps) {
  const service = overview.services.find((each) => each.name === name);
  const tone = toneOfService(name, overview);
  const isAffected = overview.problems.some(({ affects }) => affects.includes(name));
  return (
    <a class={`node ${tone ?? ''} ${isFocus ? 'focus' : ''}`} href={hrefOf({ app: name })} title={name} style={style}>
      <b>
        {tone && <Icon tone={tone} />} <bdi>{captionOf(name)}</bdi>
      </b>
      <span class="muted">
        {presenceOf(service)}
        {isAffected ? ' · affected' : service?.kind === 'gateway' && ' · gateway'}
      </span>
    </a>
  );
}

function presenceOf(service: ServiceOverview | undefined): string {
  if (!service || service.kind === 'unregistered') return 'not registered';
  return service.instances > 0 ? `${figure(service.up)} of ${figure(service.instances)} up` : 'no instance';
}

function Arrow({ edge: { traffic, isStale }, line: { path, arrow } }: { edge: Edge; line: Line }) {
  return (
    <g class={`edge ${isStale ? 'unsure' : (toneOf(traffic) ?? 'idle')} ${traffic.calls === 0 ? 'unused' : ''}`}>
      <path d={path} stroke-width={1.2 + Math.min(2.5, Math.log10(1 + traffic.perSecond))} />
      <polygon points="1,0 -10,-5.5 -10,5.5" transform={`translate(${arrow.x} ${arrow.y}) rotate(${arrow.degrees})`} />
    </g>
  );
}
