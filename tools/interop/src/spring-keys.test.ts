import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { checkConnection } from '@rollcall/config';
import { RollcallError } from '@rollcall/core';
import { checkServer } from '@rollcall/server';
import { loadSettings } from '@rollcall/settings';
import { ROOT } from '@rollcall/testing/processes';

/** Prints the configuration metadata of every library inside the peers' jars. */
const EXTRACT = `
import io, json, sys, zipfile
NAME = 'META-INF/spring-configuration-metadata.json'
found = {}
for path in sys.argv[1:]:
    outer = zipfile.ZipFile(path)
    for inner in (zipfile.ZipFile(io.BytesIO(outer.read(name))) for name in outer.namelist() if name.endswith('.jar')):
        if NAME in inner.namelist():
            found.update({each['name']: each.get('type', '') for each in json.loads(inner.read(NAME)).get('properties', [])})
print(json.dumps(found))`;

const JAVA = join(ROOT, 'tools/interop/java');
const jars = readdirSync(JAVA, { recursive: true, encoding: 'utf8' }).filter((path) =>
  /^([\w-]+)\/target\/[^/]+\/\1\.jar$/.test(path),
);
const types: Record<string, string> = JSON.parse(
  execFileSync('python3', ['-c', EXTRACT, ...jars.map((jar) => join(JAVA, jar))], {
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
  }),
);

const SHARED = ['server', 'spring.security', 'eureka', 'spring.cloud.config'];
const SERVERS = {
  gateway: {
    prefixes: [
      ...SHARED,
      'spring.cloud.gateway',
      'zuul',
      'ribbon',
      'hystrix',
      'spring.cloud.loadbalancer',
      'resilience4j',
    ],
    args: [],
  },
  registry: { prefixes: SHARED, args: [] },
  'config-server': { prefixes: [...SHARED, 'encrypt'], args: [`--rollcall.config-server.dir=${ROOT}`] },
};

const FIELDS_OF_MAPS: [RegExp, string][] = [
  [/cors-configurations$/, 'allowed-origins'],
  [/loadbalancer\.clients$/, 'retry.enabled'],
  [/^resilience4j\.(bulkhead|circuitbreaker|timelimiter)\./, 'base-config'],
];

/** The metadata names a map, and not its entries, so one entry stands for them. */
function argumentFor(key: string): string {
  const type = types[key] ?? '';
  if (!type.startsWith('java.util.Map')) return `--${key}=${type.endsWith('Boolean') ? 'true' : '1'}`;
  const field = FIELDS_OF_MAPS.find(([pattern]) => pattern.test(key))?.[1];
  return `--${key}.a${field ? `.${field}` : ''}=`;
}

// The names of groups stand in the metadata too.
const groups = new Set(Object.keys(types).map((key) => key.replace(/\.[^.]+$/, '')));
const KEYS = Object.keys(types).filter((key) => !groups.has(key));

describe.each(Object.entries(SERVERS))('the %s', (name, { prefixes, args }) => {
  /** Every prefix here is one under which an unknown key is reported, so silence means that the key was read. */
  async function unknownAmong(given: string[]): Promise<string[]> {
    const program = await import(join(ROOT, `apps/${name.replace(/-server$/, '')}-server/src`));
    try {
      const settings = loadSettings({ args: [...args, ...given], env: {}, searchFolders: false });
      checkConnection(settings, []);
      const { findings } = await checkServer(program, settings);
      return findings.flatMap(({ level, code, message }) =>
        level === 'warning' && code === 'UNKNOWN_KEY' ? message : [],
      );
    } catch (error) {
      if (!(error instanceof RollcallError)) throw error;
      // One of them is refused, which hides what becomes of the others.
      const half = Math.ceil(given.length / 2);
      return given.length === 1
        ? []
        : [...(await unknownAmong(given.slice(0, half))), ...(await unknownAmong(given.slice(half)))];
    }
  }

  it.each(prefixes)('honours, refuses or explains every key under %s', async (prefix) => {
    const keys = KEYS.filter((key) => key.startsWith(`${prefix}.`));
    expect(keys.length).toBeGreaterThan(2);
    expect(await unknownAmong(keys.map(argumentFor))).toEqual([]);
    expect(await unknownAmong([`--${prefix}.nothing-like-any.other=1`])).toHaveLength(1);
  });
});
