import type { BlindSpot, Problem } from '@rollcall/registry';
import { hrefOf, type Place } from '../data/place';
import { listed } from '../format';
import { Icon, useFirst } from './marks';

export function ProblemList({ problems }: { problems: readonly Problem[] }) {
  const [shown, more] = useFirst(problems, 8);
  return (
    <>
      <ul class="problems">
        {shown.map((problem, index) => (
          <li key={index}>
            <Icon tone={problem.isOver ? 'info' : problem.tone} />
            <div>
              <a href={hrefOf(placeOf(problem))}>
                <bdi>{problem.subject}</bdi> {problem.text}
              </a>
              <p class="muted">
                <bdi>{problem.cause}</bdi>{' '}
                {problem.affects.length > 0 && (
                  <>
                    It {problem.isOver ? 'affected' : 'affects'} <bdi>{listed(problem.affects)}</bdi>.
                  </>
                )}
              </p>
            </div>
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}

export function BlindSpotList({ blindSpots }: { blindSpots: readonly BlindSpot[] }) {
  const [shown, more] = useFirst(blindSpots, 4);
  return (
    <>
      <ul class="problems" aria-label="What the registry cannot see">
        {shown.map(({ text }, index) => (
          <li key={index}>
            <Icon tone="unsure" />
            <bdi>{text}</bdi>
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}

function placeOf({ kind, subject, app, id }: Problem): Place {
  if (kind === 'circuit') return { circuit: subject, at: 'circuits' };
  if (app === undefined) return { at: 'registry' };
  return { app, ...(id !== undefined && { instance: id, of: app }) };
}
