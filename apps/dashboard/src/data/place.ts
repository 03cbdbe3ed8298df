import type { InstanceKey } from '@rollcall/core';
import { useEffect, useState } from 'preact/hooks';

/** What the page shows. All of it is in the address, after the `#`, so that any view can be shared. */
export interface Place {
  /** Shows this app's page in place of the overview. */
  app?: string;
  /** Opens the dialog of the instance with this id, of the app `of`. */
  instance?: string;
  of?: string;
  /** The fleet's search. */
  q?: string;
  /** The circuits' search. */
  circuit?: string;
  /** The service in the middle of the map. */
  focus?: string;
  /** The section to scroll to. */
  at?: string;
}

function current(): Place {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

export function hrefOf(place: Place): string {
  const given = Object.entries(place).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return `#${new URLSearchParams(given).toString()}`;
}

/** The present place with these changes, and without a section to scroll to. */
function hrefWith(changes: Place): string {
  return hrefOf({ ...current(), at: undefined, ...changes });
}

export function atInstance({ app, id }: InstanceKey): Place {
  return { instance: id, of: app };
}

/** With `replace`, as for each key of a search, the Back button passes over the place that is left. */
export function goTo(changes: Place, how: 'assign' | 'replace' = 'assign'): void {
  const { href } = new URL(hrefWith(changes), location.href);
  history[how === 'assign' ? 'pushState' : 'replaceState'](null, '', href);
  dispatchEvent(new HashChangeEvent('hashchange'));
}

export function usePlace(): Place {
  const [place, setPlace] = useState(current);
  useEffect(() => {
    const follow = (): void => {
      setPlace(current());
    };
    addEventListener('hashchange', follow);
    return () => {
      removeEventListener('hashchange', follow);
    };
  }, []);
  return place;
}
