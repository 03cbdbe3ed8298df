import { useEffect } from 'preact/hooks';
import type { Live } from '../data/live';
import { problemsOf } from '../data/problems';
import { count, figure, timeOfDay } from '../format';
import { Icon, useFirst } from './marks';

/** Answers "what is broken right now?". */
export function Verdict({ live }: { live: Live }) {
  const problems = problemsOf(live);
  const [shown, more] = useFirst(problems, 4);
  const apps = live.fleet.apps();
  const total = apps.reduce((sum, { members }) => sum + members.length, 0);
  const up = apps.reduce((sum, { counts }) => sum + counts.UP, 0);
  const perSecond = live.circuits?.circuits.reduce((sum, circuit) => sum + circuit.perSecond, 0) ?? 0;
  const isLost = live.lostAtMs !== undefined;
  const tone = isLost ? 'warn' : (problems[0]?.tone ?? (total > 0 ? 'good' : 'info'));
  const headline = headlineOf(live, problems.length, total);
  useEffect(() => {
    document.title = isLost || problems.length > 0 ? `${headline} · Rollcall` : 'Rollcall';
  });

  return (
    <section class={`verdict ${tone}`} aria-label="Summary">
      <div>
        <h2 aria-live="polite">
          <Icon tone={tone} />
          {headline}
        </h2>
        {isLost && <p>Reconnecting. What you see is from {timeOfDay(live.lostAtMs ?? 0)}.</p>}
        <ul>
          {shown.map((problem) => (
            <li key={problem.section + problem.subject}>
              <Icon tone={problem.tone} />
              <a href={`#${problem.section}`}>
                <bdi>{problem.subject}</bdi> {problem.text}
              </a>
            </li>
          ))}
        </ul>
        {more}
      </div>
      <dl class="figures">
        <Figure label="Apps" value={figure(apps.length)} />
        <Figure label="Instances up" value={up === total ? figure(up) : `${figure(up)} / ${figure(total)}`} />
        <Figure label="Calls a second" value={figure(perSecond)} />
      </dl>
    </section>
  );
}

export function Figure({ label, value }: { label: string; value: string }) {
  return (
    <div>
      <dt>{label}</dt>
      <dd>{value}</dd>
    </div>
  );
}

function headlineOf({ status, lostAtMs, hasFleet }: Live, problems: number, instances: number): string {
  if (status?.isCopying) return 'This node is still copying the registry';
  if (lostAtMs !== undefined) return 'The connection to the registry is lost';
  if (!hasFleet) return 'Connecting';
  if (problems > 0) return count(problems, 'problem');
  return instances > 0 ? 'Nothing is broken' : 'Nothing is registered yet';
}
