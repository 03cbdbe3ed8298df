import type { App } from '../data/fleet';
import type { Live } from '../data/live';
import { byName, figure } from '../format';
import { DrainControl } from './drain-control';
import { useFirst } from './marks';

/** An app's versions or zones, each of which can be drained whole. */
export function Groups({ by, title, app, live }: { by: 'version' | 'zone'; title: string; app: App; live: Live }) {
  const groups = Map.groupBy(app.members, (member) => member[by] ?? '');
  const [shown, more] = useFirst(
    [...groups].sort(([a], [b]) => byName(a, b)),
    10,
  );
  const isUnnamed = groups.size === 1 && groups.has('');
  return (
    <section class="panel" aria-label={`${title}s`}>
      <div class="panel-head">
        <h2>{title}s</h2>
      </div>
      {isUnnamed && <p class="muted">No instance has a {by} in its metadata.</p>}
      <ul>
        {!isUnnamed &&
          shown.map(([name, members]) => (
            <li key={name} class="group">
              <b>{name ? <bdi>{name}</bdi> : `No ${by}`}</b>
              <span class="muted">
                {figure(members.filter(({ status }) => status === 'UP').length)} of {figure(members.length)} up
              </span>
              <DrainControl members={members} live={live} label={name ? `${by} ${name}` : `those with no ${by}`} />
            </li>
          ))}
      </ul>
      {more}
    </section>
  );
}
