import type { InstanceKey } from '@rollcall/core';
import { useEffect, useState } from 'preact/hooks';

/** What the page shows. All of it is in the address, after the `#`, so that any view can be shared. */
export interface Place {
  /** Shows this app's page in place of the overview. */
  app?: string;
  /** `timeline` shows the fleet's timeline in place of the overview. */
  view?: string;
  /** The type of entry that a timeline is limited to. */
  type?: string;
  /** `hour` limits an app's charts to the last one. */
  span?: string;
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

/** Links carry these along. Each belongs to a section, which an address that changes it leads to. */
const KEPT = [
  ['q', 'fleet'],
  ['circuit', 'circuits'],
  ['focus', 'map'],
] as const;

function current(): Place {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

export function hrefOf(place: Place): string {
  const present = current();
  const kept = Object.fromEntries(KEPT.map(([field]) => [field, present[field]]));
  const given = Object.entries({ ...kept, ...place }).filter((entry): entry is [string, string] => Boolean(entry[1]));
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
  // A whole URL would be refused if the page's own has credentials, which `location` leaves out.
  history[how === 'assign' ? 'pushState' : 'replaceState'](null, '', hrefWith(changes));
  dispatchEvent(new HashChangeEvent('hashchange'));
}

function arriveFrom(last: Place): Place {
  const place = current();
  const [, section] = KEPT.find(([field]) => place[field] && place[field] !== last[field]) ?? [];
  return place.app || place.view ? place : { at: section, ...place };
}

export function usePlace(): Place {
  const [place, setPlace] = useState(() => arriveFrom({}));
  useEffect(() => {
    const leaving = new AbortController();
    // The events of `goTo` come from a control that is on the screen already, so they lead to no section.
    const follow = ({ isTrusted }: Event): void => {
      setPlace(isTrusted ? arriveFrom : current);
    };
    // A link to the present address fires no event, but must still lead to its section.
    const followAgain = ({ target }: Event): void => {
      if (target instanceof Element && target.closest('a')?.hash === location.hash) setPlace(current);
    };
    addEventListener('hashchange', follow, leaving);
    addEventListener('click', followAgain, leaving);
    return leaving.abort.bind(leaving, undefined);
  }, []);
  return place;
}
