import { useEffect } from 'preact/hooks';
import { urlOf } from '../data/api';
import type { Live } from '../data/live';
import { hrefOf } from '../data/place';
import { useTimeline } from '../data/timeline';
import { clockTime, count, figure, HOUR_MS, timeOfDay } from '../format';
import { Figure, Icon, type Tone } from './marks';
import { BlindSpotList, ProblemList } from './problem-list';
import { errorsOf, rateOf } from './traffic';

/** A reload would offer any credentials in the page's address again, in place of those that the user gives. */
function signInAgain(): void {
  location.assign(urlOf(''));
}

/** Answers "what is broken right now?". */
export function Summary({ live }: { live: Live }) {
  const { problems = [], blindSpots = [], arriving, nowMs } = live.overview ?? {};
  const apps = live.fleet.apps();
  const total = apps.reduce((sum, { members }) => sum + members.length, 0);
  const up = apps.reduce((sum, { counts }) => sum + counts.UP, 0);
  const isLost = live.lostAtMs !== undefined;
  const { tone, headline } = verdictOf(live);
  return (
    <section class={`summary ${tone}`} aria-label="Summary">
      <div>
        <h2 aria-live="polite">
          <Icon tone={tone} />
          {headline}
        </h2>
        {isLost && (
          <p>
            What you see is from {timeOfDay(live.lostAtMs ?? 0)}.{' '}
            {live.isRefused ? <button onClick={signInAgain}>Sign in again</button> : 'Reconnecting.'}
          </p>
        )}
        <ProblemList problems={problems} />
        <BlindSpotList blindSpots={blindSpots} />
        {problems.length > 0 ? (
          <p class="lately">
            <a href={hrefOf({ view: 'timeline' })}>What changed just before?</a>
          </p>
        ) : (
          nowMs !== undefined && <Lately nowMs={nowMs} />
        )}
      </div>
      <dl class="figures">
        <Figure label="Apps" value={figure(apps.length)} />
        <Figure label="Instances up" value={up === total ? figure(up) : `${figure(up)} / ${figure(total)}`} />
        <Figure label="Calls/s at gateways" value={rateOf(arriving)} />
        <Figure label="Of those, 5xx" value={errorsOf(arriving)} />
      </dl>
    </section>
  );
}

function Lately({ nowMs }: { nowMs: number }) {
  const sinceMs = nowMs - HOUR_MS;
  // Rounded, or every drawing would ask anew.
  const { entries = [], omitted = 0 } = useTimeline({ since: sinceMs - (sinceMs % 600_000) }).body ?? {};
  const ends = entries.flatMap(({ type, endMs = nowMs }) => (type === 'problem' && endMs >= sinceMs ? endMs : []));
  if (ends.length === 0) return null;
  return (
    <p class="lately">
      <a href={hrefOf({ view: 'timeline' })}>
        The last hour had {omitted > 0 && 'at least '}
        {count(ends.length, 'problem')}, until {clockTime(Math.max(...ends), nowMs)}.
      </a>
    </p>
  );
}

/** So that a tab says whether it needs looking at. */
export function useTitle(live: Live): void {
  useEffect(() => {
    const { tone, headline } = verdictOf(live);
    document.title = tone === 'good' ? 'Rollcall' : `${headline} · Rollcall`;
  });
}

function verdictOf({ isRefused, isCopying, lostAtMs, overview }: Live): { tone: Tone; headline: string } {
  if (isRefused) return { tone: 'warn', headline: 'The registry no longer accepts your credentials' };
  if (isCopying) return { tone: 'unsure', headline: 'This node is still copying the registry' };
  if (lostAtMs !== undefined) return { tone: 'warn', headline: 'The connection to the registry is lost' };
  if (!overview) return { tone: 'info', headline: 'Connecting' };
  const { problems, isSettled, services } = overview;
  const lasting = problems.filter(({ isOver }) => !isOver);
  const [worst] = lasting;
  if (worst)
    return { tone: worst.tone, headline: count(lasting.length, 'problem') + (isSettled ? '' : ', and maybe more') };
  if (!isSettled) return { tone: 'unsure', headline: 'Cannot tell whether all is well' };
  if (problems.length > 0) return { tone: 'info', headline: `${count(problems.length, 'problem')} just ended` };
  if (services.length === 0) return { tone: 'info', headline: 'Nothing is registered yet' };
  return { tone: 'good', headline: 'Nothing is broken' };
}
