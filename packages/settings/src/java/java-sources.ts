import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { orUndefined } from '@rollcall/core/errors';
import { FRONT_END_PART, type JavaPart, partsInBuild, partsInCode } from './java-parts';
import { buildFileAbove, textOf } from './java-project';

const MAX_ENTRIES = 10_000;
const FRONT_ENDS = ['src/main/resources/static', 'src/main/resources/public', 'src/main/webapp'];

type JavaRole = 'gateway' | 'registry' | 'config-server';

export interface JavaSources {
  roles: JavaRole[];
  /** Which of Spring's two gateways the project is, if it is one. */
  gateway: keyof typeof GATEWAYS | undefined;
  parts: JavaPart[];
}

const GATEWAYS = {
  zuul: /@EnableZuul(Proxy|Server)\b|spring-cloud-starter-(netflix-)?zuul/,
  spring: /\b(RouteLocatorBuilder|GatewayRouterFunctions)\b|spring-cloud-(starter-gateway|gateway-(server|core))/,
};

const ROLES: Record<JavaRole, RegExp> = {
  gateway: new RegExp(`${GATEWAYS.zuul.source}|${GATEWAYS.spring.source}`),
  registry: /@EnableEurekaServer\b|spring-cloud-starter-(netflix-)?eureka-server/,
  'config-server': /@EnableConfigServer\b|spring-cloud-config-server/,
};

/** Searches the sources of the Maven or Gradle project that a settings file lies in. It goes by names, and runs nothing. */
export function javaSourcesBeside(settingsFile: string | undefined): JavaSources {
  const buildFile = settingsFile && buildFileAbove(settingsFile);
  if (!buildFile) return { roles: [], gateway: undefined, parts: [] };
  const project = dirname(buildFile);
  const roles = new Set<JavaRole>();
  let gateway: JavaSources['gateway'];
  const noteRoles = (code: string): void => {
    gateway ??= (['spring', 'zuul'] as const).find((kind) => GATEWAYS[kind].test(code));
    for (const [role, sign] of Object.entries(ROLES)) if (sign.test(code)) roles.add(role as JavaRole);
  };
  const parts = sourcesIn(join(project, 'src', 'main')).flatMap((file) => {
    const code = codeOf(textOf(file));
    noteRoles(code);
    return partsInCode(code).map((part) => ({ file: relative(project, file), ...part }));
  });
  const build = buildCodeOf(buildFile);
  if (roles.size === 0) noteRoles(build);
  parts.push(...partsInBuild(build, parts).map((part) => ({ file: relative(project, buildFile), ...part })));
  const frontEnd = FRONT_ENDS.find((folder) => existsSync(join(project, folder)));
  if (frontEnd) parts.push({ file: frontEnd, ...FRONT_END_PART });
  return { roles: [...roles], gateway, parts };
}

/** Whether the build file of the project that a settings file lies in names this, outside its comments. */
export function buildMentions(settingsFile: string | undefined, name: RegExp): boolean {
  const buildFile = settingsFile && buildFileAbove(settingsFile);
  return buildFile ? name.test(buildCodeOf(buildFile)) : false;
}

function buildCodeOf(buildFile: string): string {
  return codeOf(textOf(buildFile).replace(/<!--[^]*?-->/g, ''));
}

/** Without comments and imports, which name what may no longer be used. Text in quotes may hold `/*`. */
function codeOf(source: string): string {
  return source.replace(/("[^"\\\n]*(?:\\.[^"\\\n]*)*")|\/\*[^]*?(?:\*\/|$(?![^]))|\/\/.*|^import .*/gm, '$1');
}

function sourcesIn(root: string): string[] {
  const [folders, files] = [[root], [] as string[]];
  let entries = 0;
  for (const folder of folders) {
    for (const entry of orUndefined(() => readdirSync(folder, { withFileTypes: true })) ?? []) {
      if (++entries > MAX_ENTRIES) return files.sort();
      if (entry.isDirectory() && !(folder === root && entry.name === 'resources'))
        folders.push(join(folder, entry.name));
      else if (entry.isFile() && /\.(java|kt|groovy)$/.test(entry.name)) files.push(join(folder, entry.name));
    }
  }
  return files.sort();
}
