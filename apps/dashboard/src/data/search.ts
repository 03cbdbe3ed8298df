import type { App } from './fleet';
import type { Member } from './member';

export interface Found {
  app: App;
  members: readonly Member[];
}

export function wordsOf(query: string): string[] {
  return query.toLowerCase().split(/\s+/).filter(Boolean);
}

/** Every word must be found somewhere in an instance. */
export function search(apps: readonly App[], query: string): Found[] {
  // `version=1` must not find `version=12`, unless it is only the start of what is being typed.
  const isWhole = (word: string): boolean =>
    word.includes('=') &&
    apps.some(({ members }) => members.some(({ searchText }) => searchText.includes(`\n${word}\n`)));
  const words = wordsOf(query).map((word) => (isWhole(word) ? `\n${word}\n` : word));
  const isMatch = ({ searchText }: Member): boolean => words.every((word) => searchText.includes(word));
  return apps
    .map((app) => ({ app, members: words.length > 0 ? app.members.filter(isMatch) : app.members }))
    .filter(({ members }) => members.length > 0);
}
