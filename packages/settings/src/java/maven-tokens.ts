import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Property } from '../sources/property';
import { buildFileAbove, textOf } from './java-project';

const TOKEN = /@([\w.-]+)@/g;
const MAX_PARENTS = 3;

/** Fills in `@project.artifactId@` and its kin from the pom.xml above the file, as a Maven build would. */
export function withMavenTokens(documents: Property[][], file: string): Property[][] {
  const hasToken = documents.some((properties) => properties.some(({ text }) => text.search(TOKEN) >= 0));
  const pom = hasToken ? buildFileAbove(file, ['pom.xml']) : undefined;
  if (pom === undefined) return documents;
  const values = valuesOf(pom, MAX_PARENTS);
  const lookUp = (whole: string, name: string): string => values.get(name.replace(/^(project|pom)\./, '')) ?? whole;
  // A value of the pom's may refer to another.
  const fill = (token: string, name: string): string => lookUp(token, name).replace(/\$\{([\w.-]+)\}/g, lookUp);
  return documents.map((properties) => properties.map((each) => ({ ...each, text: each.text.replace(TOKEN, fill) })));
}

function valuesOf(pom: string, parents: number): Map<string, string> {
  const root = childrenOf(childrenOf(textOf(pom).replace(/<!--[^]*?-->/g, '')).get('project'));
  const parent = childrenOf(root.get('parent'));
  const above = join(dirname(dirname(pom)), 'pom.xml');
  const inherited =
    parents > 0 && parent.size > 0 && above !== pom && existsSync(above) ? valuesOf(above, parents - 1) : [];
  const usualProfiles = (root.get('profiles') ?? '')
    .split('</profile>')
    .filter((profile) => /<activeByDefault>\s*true/.test(profile))
    .map((profile) => /<properties>([^]*?)<\/properties>/.exec(profile)?.[1]);
  const own = [
    ...[...parent].filter(([name]) => name === 'groupId' || name === 'version'),
    ...[...parent].map(([name, value]) => [`parent.${name}`, value] as const),
    ['name', root.get('artifactId') ?? ''] as const,
    ...root,
    ...[root.get('properties'), ...usualProfiles].flatMap((properties) => [...childrenOf(properties)]),
  ];
  return new Map([...inherited, ...own.filter(([, value]) => value !== '' && !value.includes('<'))]);
}

/** What stands inside each outermost element, by its name. */
function childrenOf(xml = ''): Map<string, string> {
  const children = new Map<string, string>();
  let [depth, start] = [0, 0];
  for (const { 0: tag, 1: closes, 2: name = '', index } of xml.matchAll(/<(\/?)([\w.-]+)(?:\s[^<>]*)?(?<!\/)>/g)) {
    if (!closes && depth++ === 0) start = index + tag.length;
    else if (closes && --depth === 0) children.set(name, xml.slice(start, index).trim());
  }
  return children;
}
