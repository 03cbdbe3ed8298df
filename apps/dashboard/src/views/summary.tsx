import { useEffect } from 'preact/hooks';
import type { Live } from '../data/live';
import { count, figure, timeOfDay } from '../format';
import { Figure, Icon } from './marks';
import { ProblemList } from './problem-list';
import { errorsOf, rateOf } from './traffic';

/** Answers "what is broken right now?". */
export function Summary({ live }: { live: Live }) {
  const { problems = [], arriving } = live.overview ?? {};
  const apps = live.fleet.apps();
  const total = apps.reduce((sum, { members }) => sum + members.length, 0);
  const up = apps.reduce((sum, { counts }) => sum + counts.UP, 0);
  const isLost = live.lostAtMs !== undefined;
  const tone = isLost ? 'warn' : (problems[0]?.tone ?? (total > 0 && live.overview?.isSettled ? 'good' : 'info'));
  return (
    <section class={`summary ${tone}`} aria-label="Summary">
      <div>
        <h2 aria-live="polite">
          <Icon tone={tone} />
          {headlineOf(live)}
        </h2>
        {isLost && (
          <p>
            What you see is from {timeOfDay(live.lostAtMs ?? 0)}.{' '}
            {live.isRefused ? <button onClick={location.reload.bind(location)}>Sign in again</button> : 'Reconnecting.'}
          </p>
        )}
        <ProblemList problems={problems} />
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

/** So that a tab says whether it needs looking at. */
export function useTitle(live: Live): void {
  useEffect(() => {
    const isWell = live.lostAtMs === undefined && !live.overview?.problems.length;
    document.title = isWell ? 'Rollcall' : `${headlineOf(live)} · Rollcall`;
  });
}

function headlineOf({ isRefused, isCopying, lostAtMs, overview }: Live): string {
  if (isRefused) return 'The registry no longer accepts your credentials';
  if (isCopying) return 'This node is still copying the registry';
  if (lostAtMs !== undefined) return 'The connection to the registry is lost';
  if (!overview) return 'Connecting';
  if (overview.problems.length > 0) return count(overview.problems.length, 'problem');
  if (!overview.isSettled) return 'Asking the instances';
  return overview.services.length > 0 ? 'Nothing is broken' : 'Nothing is registered yet';
}
