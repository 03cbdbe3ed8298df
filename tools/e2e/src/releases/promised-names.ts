import { pages } from '@rollcall/testing/manual';
import type { Tree } from './tree';

/** The first release has its pages for contributors at the top of `docs`. */
const NOT_FOR_USERS = /^docs\/(internals\/|reference\/api\/|architecture\.md|contributing\.md)/;

/** Every name that stands as code in a release's user docs. */
export function namesShownIn(release: Tree): Set<string> {
  const text = pages(release.root)
    .flatMap((page) => (NOT_FOR_USERS.test(page) ? [] : release.read(page)))
    .join('\n');
  return new Set(text.match(/```[^]*?```|`[^`]+`/g).flatMap((code) => code.match(/[\w$]+/g) ?? []));
}

/** What the changelog says of the releases after this one, which come before it there. */
export function changesSince(commit: string, today: Tree): string {
  const changelog = today.read('CHANGELOG.md');
  const heading = changelog.search(new RegExp(`^## .*${commit}$`, 'm'));
  if (heading < 0) throw new Error(`The changelog has no section for ${commit}.`);
  return changelog.slice(0, heading);
}
