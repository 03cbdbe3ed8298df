import { checkConnection, cipherFrom } from '@rollcall/config';
import { isRollcallError } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { DISCOVERY_KEYS, reviewRules } from '@rollcall/server';
import { serviceOptionsFrom } from '@rollcall/service';
import { type Assessment, type Flag, loadSettings, type Settings } from '@rollcall/settings';
import { type JavaPart, javaSourcesBeside } from '@rollcall/settings/java';
import { type Listings, SERVERS } from '../servers';
import { type Kind, rolesOf, SIGNS } from './roles';

export interface Report extends Assessment, Listings {
  kinds: Kind[];
  /** Nothing in the settings or the sources shows the kinds for certain. */
  isGuess: boolean;
  files: readonly string[];
  missingImports: readonly string[];
  java: JavaPart[];
}

/** Reads the settings as each kind of program that they are for would at its start. */
export async function reportOn(
  config: string | undefined,
  given: Kind | undefined,
  args: readonly string[],
  flags: readonly Flag[] = [],
): Promise<Report> {
  const errors = new Set<string>();
  const all: (Assessment & Partial<Listings>)[] = [];
  const note = (error: unknown): void => {
    if (!isRollcallError(error)) throw error;
    errors.add(messageOf(error));
  };
  const imports = new Set<string>();
  const load = (kind: Kind): Settings => {
    const isServer = kind !== 'service';
    const defaults = { 'server.port': isServer ? SERVERS[kind].port : 8080 };
    const remote = { plain: [], profiled: [], onImport: (location: string) => void imports.add(location) };
    return loadSettings({ config, args, flags, defaults, remote, onInvalid: note, ...(isServer && { cipherFrom }) });
  };

  let first: Settings | undefined;
  try {
    first = load('service');
  } catch (error) {
    note(error);
  }
  const { files = [], missingImports = [] } = first ?? {};
  const { roles, parts } = javaSourcesBeside(files[0]);
  const { kinds, isGuess } = first && !given ? rolesOf(first, roles) : { kinds: given ? [given] : [], isGuess: false };
  // Only a server takes these flags.
  if (flags.length > 0 && isGuess && kinds.every((kind) => kind === 'service'))
    errors.add('Nothing shows which server these settings are for; name it with --as.');
  for (const kind of first ? kinds : []) {
    let settings: Settings | undefined;
    try {
      settings = load(kind);
      const isPartial = checkConnection(settings, [...imports]);
      if (isPartial)
        all.push({
          errors: [],
          warnings: ['The config server was not asked, so its settings are not checked.'],
          notes: [],
        });
      all.push(
        settings.redacted(
          kind === 'service' ? checkService(settings, isGuess) : await checkServer(kind, settings, isPartial),
        ),
      );
    } catch (error) {
      note(error);
      // Not every key has been read, so only plain slips can be told. One of them may be the cause.
      if (settings) all.push(settings.assess({ owned: [] }));
    }
  }
  const joined = (field: keyof Assessment | 'guards'): string[] => [
    ...new Set(all.flatMap((each) => each[field] ?? [])),
  ];
  for (const error of joined('errors')) errors.add(error);
  return {
    kinds,
    isGuess,
    files,
    missingImports,
    errors: [...errors],
    warnings: joined('warnings').filter((warning) => !errors.has(warning)),
    notes: joined('notes'),
    guards: joined('guards'),
    defaultFilters: all.flatMap(({ defaultFilters = [] }) => defaultFilters),
    routes: all.flatMap(({ routes = [] }) => routes),
    // A service keeps its code, and of the other servers' only security matters.
    java: parts.filter(({ isSecurity }) => kinds.includes('gateway') || (isSecurity && !kinds.includes('service'))),
  };
}

/** `isPartial`: a config server has more of the settings, perhaps with the guard among them. */
async function checkServer(kind: keyof typeof SERVERS, settings: Settings, isPartial: boolean) {
  const { openDoors, errors, warnings, ...rest } = await (await SERVERS[kind].load()).check(settings);
  if (!isPartial) return { ...rest, errors: [...errors, ...openDoors], warnings };
  const doubts = openDoors.map((door) => `Unless the config server has a guard for it, it will not start. ${door}`);
  return { ...rest, errors, warnings: [...doubts, ...warnings] };
}

/** A service starts whatever its keys. But with a slip in one, or with none at all, a server's file passes for a service's. */
function checkService(settings: Settings, isGuess: boolean): Assessment {
  serviceOptionsFrom(settings, { name: 'service', app: () => undefined });
  const foreign = [...Object.values(SIGNS).flat(), 'zuul.routes'];
  const assessment = settings.assess(reviewRules(['client', 'service'], { foreign }, DISCOVERY_KEYS));
  const { errors, warnings, notes } = assessment;
  return isGuess ? assessment : { errors: [], warnings: [...errors, ...warnings], notes };
}
