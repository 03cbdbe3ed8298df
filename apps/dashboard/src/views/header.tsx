import { useLayoutEffect, useState } from 'preact/hooks';
import type { Live } from '../data/live';
import { hrefOf } from '../data/place';
import { Badge } from './marks';

const THEME_KEY = 'rollcall-theme';

export function Header({ live }: { live: Live }) {
  const user = live.isRefused ? undefined : live.status?.grant.name;
  return (
    <header>
      <h1>
        <img src="icon.svg" alt="" width="28" height="28" />
        <a href={hrefOf({})}>Rollcall</a>
      </h1>
      <nav aria-label="Sections">
        {['Map', 'Fleet', 'Circuits', 'Registry'].map((name) => (
          <a key={name} href={hrefOf({ at: name.toLowerCase() })}>
            {name}
          </a>
        ))}
        <a href={hrefOf({ view: 'timeline' })}>Timeline</a>
      </nav>
      {user !== undefined && (
        <span class="user muted">
          Signed in: <bdi>{user}</bdi>
        </span>
      )}
      <span role="status">
        {live.lostAtMs !== undefined ? (
          <Badge tone="bad">{live.isRefused ? 'Signed out' : 'Disconnected'}</Badge>
        ) : live.hasFleet ? (
          <Badge tone="good">Live</Badge>
        ) : (
          <Badge tone="info">Connecting</Badge>
        )}
      </span>
      <ThemeSwitch />
    </header>
  );
}

function ThemeSwitch() {
  const [chosen, setChosen] = useState(withStorage((storage) => storage.getItem(THEME_KEY)));
  const toggle = (): void => {
    const isDark = chosen ? chosen === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
    setChosen(isDark ? 'light' : 'dark');
  };
  useLayoutEffect(() => {
    if (!chosen) return;
    document.documentElement.dataset.theme = chosen;
    withStorage((storage) => {
      storage.setItem(THEME_KEY, chosen);
    });
  }, [chosen]);
  return <button onClick={toggle}>Switch theme</button>;
}

/** A browser that blocks storage throws at the mere mention of it. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}
