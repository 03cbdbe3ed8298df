import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './processes';

/** Every page that users read, by its path from the root. */
export function pages(root = ROOT): string[] {
  const all = [
    'README.md',
    'CHANGELOG.md',
    ...readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' }).flatMap((name) =>
      name.endsWith('.md') ? `docs/${name}` : [],
    ),
    ...readdirSync(join(root, 'packages')).map((name) => `packages/${name}/README.md`),
  ];
  // The first releases have no changelog.
  return all.filter((page) => existsSync(join(root, page)));
}

/** Only an installed root package has `rollcall/service`, and the workspace has the same as `@rollcall/service`. */
export function inWorkspace(code: string): string {
  return code.replaceAll("from 'rollcall/", "from '@rollcall/");
}

/** The generated API reference has signatures, and no examples. */
export function examplesIn(page: string, language: string, root = ROOT): { place: string; code: string }[] {
  if (page.startsWith('docs/reference/api/')) return [];
  const text = readFileSync(join(root, page), 'utf8');
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\\r?\\n(.*?)^\`\`\``, 'gms'))].map((match) => ({
    place: `${page}:${text.slice(0, match.index).split('\n').length}`,
    code: match[1],
  }));
}
