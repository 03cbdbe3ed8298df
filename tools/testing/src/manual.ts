import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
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
  // The first releases have no changelog, and the installed package has no README for each library.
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

export function brokenLinksIn(page: string, root = ROOT): string[] {
  const links = new Set(readFileSync(join(root, page), 'utf8').match(/(?<=\]\()(?!https?:)[^)\s]+(?=\))/g));
  return [...links].filter((link) => {
    const [file, anchor] = link.split('#');
    const path = file ? join(root, dirname(page), file) : join(root, page);
    return !existsSync(path) || (anchor && !anchorsIn(readFileSync(path, 'utf8')).includes(anchor));
  });
}

function anchorsIn(text: string): string[] {
  const titles = text.match(/(?<=^#+ ).*/gm)!.map((title) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
  // A title that comes again is numbered.
  const numbered = titles.map(
    (title, index) => `${title}-${titles.slice(0, index).filter((each) => each === title).length}`,
  );
  return [...titles, ...numbered, ...(text.match(/(?<=<a id=")[^"]+/g) ?? [])];
}
