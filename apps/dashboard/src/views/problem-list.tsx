import type { Problem } from '@rollcall/registry';
import { hrefOf, type Place } from '../data/place';
import { figure } from '../format';
import { Icon, useFirst } from './marks';

const MAX_AFFECTED = 4;

export function ProblemList({ problems }: { problems: readonly Problem[] }) {
  const [shown, more] = useFirst(problems, 8);
  return (
    <>
      <ul class="problems">
        {shown.map((problem, index) => (
          <li key={index}>
            <Icon tone={problem.tone} />
            <div>
              <a href={hrefOf(placeOf(problem))}>
                <bdi>{problem.subject}</bdi> {problem.text}
              </a>
              <p class="muted">
                <bdi>{problem.cause}</bdi> <Affected names={problem.affects} />
              </p>
            </div>
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}

function Affected({ names }: { names: readonly string[] }) {
  if (names.length === 0) return null;
  const rest = names.length - MAX_AFFECTED;
  return (
    <>
      It affects <bdi>{names.slice(0, MAX_AFFECTED).join(', ')}</bdi>
      {rest > 0 && ` and ${figure(rest)} more`}.
    </>
  );
}

function placeOf({ kind, subject, app, id }: Problem): Place {
  if (kind === 'circuit') return { circuit: subject, at: 'circuits' };
  if (app === undefined) return { at: 'registry' };
  return { app, ...(id !== undefined && { instance: id, of: app }) };
}
