import { checkConnection, cipherFrom } from '@rollcall/config';
import { type Finding, isRollcallError } from '@rollcall/core';
import { grouped } from '@rollcall/core/collections';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { finding, messagesOf } from '@rollcall/core/settings';
import type { RequestExplanation } from '@rollcall/gateway-server';
import { checkServer, DISCOVERY_KEYS, reviewRules } from '@rollcall/server';
import { serviceOptionsFrom } from '@rollcall/service';
import { type Flag, loadSettings, type Settings } from '@rollcall/settings';
import { type JavaPart, javaSourcesBeside } from '@rollcall/settings/java';
import type { WrittenRequest } from '@rollcall/wire/inbound';
import { type Listings, SERVERS } from '../servers';
import { type Kind, rolesOf, SIGNS } from './roles';

export interface Report extends Listings {
  findings: Finding[];
  /** The findings' messages, by level. */
  errors: string[];
  warnings: string[];
  notes: string[];
  kinds: Kind[];
  /** Nothing in the settings or the sources shows the kinds for certain. */
  isGuess: boolean;
  files: readonly string[];
  missingImports: readonly string[];
  java: JavaPart[];
  /** Absent if none was asked about, or if the settings give no gateway to ask. */
  request?: RequestExplanation;
}

/** Reads the settings as each kind of program that they are for would at its start. */
export async function reportOn(
  config: string | undefined,
  given: Kind | undefined,
  args: readonly string[],
  flags: readonly Flag[] = [],
  written?: WrittenRequest,
): Promise<Report> {
  const invalid: Finding[] = [];
  const all: ({ findings: Finding[] } & Partial<Listings>)[] = [];
  const note = (error: unknown): void => {
    if (!isRollcallError(error)) throw error;
    invalid.push(finding('error', 'INVALID', messageOf(error)));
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
    invalid.push(finding('error', 'INVALID', 'Nothing shows which server these settings are for; name it with --as.'));
  let request: RequestExplanation | undefined;
  for (const kind of first ? kinds : []) {
    let settings: Settings | undefined;
    try {
      settings = load(kind);
      const isPartial = checkConnection(settings, [...imports]);
      const unasked = 'The config server was not asked, so its settings are not checked.';
      if (isPartial) all.push({ findings: [finding('warning', 'PASSED_OVER', unasked)] });
      all.push(
        settings.redacted(
          kind === 'service'
            ? { findings: checkService(settings, isGuess) }
            : await checkKind(kind, settings, isPartial),
        ),
      );
      if (written && kind === 'gateway') request = await explainUnder(settings, written);
    } catch (error) {
      note(error);
      // Not every key has been read, so only plain slips can be told. One of them may be the cause.
      if (settings) all.push({ findings: settings.review({ owned: [] }) });
    }
  }
  const findings = onceEach([...invalid, ...all.flatMap((each) => each.findings)]);
  return {
    kinds,
    isGuess,
    files,
    missingImports,
    findings,
    errors: messagesOf(findings, 'error'),
    warnings: messagesOf(findings, 'warning'),
    notes: messagesOf(findings, 'note'),
    guards: [...new Set(all.flatMap(({ guards = [] }) => guards))],
    access: all.flatMap(({ access = [] }) => access),
    defaultFilters: all.flatMap(({ defaultFilters = [] }) => defaultFilters),
    routes: all.flatMap(({ routes = [] }) => routes),
    // A service keeps its code, and of the other servers' only security matters.
    java: parts.filter(({ isSecurity }) => kinds.includes('gateway') || (isSecurity && !kinds.includes('service'))),
    request,
  };
}

/** What is an error for one kind of program, and a warning for another, counts as an error. */
function onceEach(findings: readonly Finding[]): Finding[] {
  const byMessage = grouped(findings, ({ message }) => message);
  return Array.from(byMessage.values(), (same) => same.find(({ level }) => level === 'error') ?? same[0]);
}

/** `isPartial`: a config server has more of the settings, perhaps with the guard among them. */
async function checkKind(kind: keyof typeof SERVERS, settings: Settings, isPartial: boolean) {
  const review = await checkServer(await SERVERS[kind].load(), settings);
  const inDoubt = (each: Finding): Finding => ({
    ...each,
    level: 'warning',
    message: `Unless the config server has a guard for it, it will not start. ${each.message}`,
  });
  return {
    ...review,
    findings: review.findings.map((each) => (isPartial && each.code === 'OPEN_DOOR' ? inDoubt(each) : each)),
  };
}

async function explainUnder(settings: Settings, request: WrittenRequest): Promise<RequestExplanation | undefined> {
  const { explain } = await import('@rollcall/gateway-server');
  try {
    return settings.redacted(await explain(settings, request));
  } catch (error) {
    // The check has already said why no gateway can be built.
    if (codeOf(error) === 'INVALID_OPTION') return undefined;
    throw error;
  }
}

/** A service starts whatever its keys. But with a slip in one, or with none at all, a server's file passes for a service's. */
function checkService(settings: Settings, isGuess: boolean): Finding[] {
  serviceOptionsFrom(settings, { name: 'service', app: () => undefined });
  const foreign = [...Object.values(SIGNS).flat(), 'zuul.routes'];
  const findings = settings.review(reviewRules(['client', 'service'], { foreign }, DISCOVERY_KEYS));
  return findings.map((each) => (each.level === 'error' && !isGuess ? { ...each, level: 'warning' } : each));
}
