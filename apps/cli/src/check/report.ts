import { checkConnection, cipherFrom } from '@rollcall/config';
import { type Finding, isRollcallError, type Setting } from '@rollcall/core';
import { grouped } from '@rollcall/core/collections';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { silentLogger } from '@rollcall/core/logging';
import { finding, messagesOf } from '@rollcall/core/settings';
import type { RequestExplanation } from '@rollcall/gateway-server';
import { checkServer, DISCOVERY_KEYS, reviewRules } from '@rollcall/server';
import { Service, serviceOptionsFrom } from '@rollcall/service';
import { type Flag, loadSettings, type Settings } from '@rollcall/settings';
import { type JavaPart, javaSourcesBeside } from '@rollcall/settings/java';
import type { WrittenRequest } from '@rollcall/wire/inbound';
import { type Listings, SERVERS } from '../servers';
import { leavesGap, withoutEffectsOfGap, withQuotesNamed } from './causes';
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

type Review = { findings: Finding[] } & Partial<Listings>;

/** Reads the settings as each kind of program that they are for would at its start. */
export async function reportOn(
  config: string | undefined,
  given: Kind | undefined,
  args: readonly string[],
  flags: readonly Flag[] = [],
  written?: WrittenRequest,
): Promise<Report> {
  const invalid: Finding[] = [];
  const all: Review[] = [];
  const kindsWithGap = new Set<Kind>();
  const imports = new Set<string>();
  const load = (kind: Kind): Settings => {
    const isServer = kind !== 'service';
    const defaults = { 'server.port': isServer ? SERVERS[kind].port : 8080 };
    const remote = { plain: [], profiled: [], onImport: (location: string) => void imports.add(location) };
    const onInvalid = (error: unknown, setting: Setting): void => {
      invalid.push(findingOf(error));
      if (leavesGap(setting)) kindsWithGap.add(kind);
    };
    return loadSettings({ config, args, flags, defaults, remote, onInvalid, ...(isServer && { cipherFrom }) });
  };

  let first: Settings | undefined;
  try {
    first = load('service');
  } catch (error) {
    invalid.push(findingOf(error));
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
    let review: Review;
    try {
      settings = load(kind);
      const isPartial = checkConnection(settings, [...imports]);
      const unasked = 'The config server was not asked, so its settings are not checked.';
      if (isPartial) all.push({ findings: [finding('warning', 'PASSED_OVER', unasked)] });
      review =
        kind === 'service' ? { findings: checkService(settings, isGuess) } : await checkKind(kind, settings, isPartial);
      if (written && kind === 'gateway') request = await explainUnder(settings, written);
    } catch (error) {
      // Not every key has been read, so only plain slips can be told. One of them may be the cause.
      review = { findings: [findingOf(error), ...(settings?.review({ owned: [] }) ?? [])] };
    }
    if (kindsWithGap.has(kind)) review.findings = withoutEffectsOfGap(review.findings);
    all.push(settings?.redacted({ ...review, findings: withQuotesNamed(review.findings, settings) }) ?? review);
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

function findingOf(error: unknown): Finding {
  if (!isRollcallError(error)) throw error;
  return finding('error', 'INVALID', messageOf(error));
}

/** What is an error for one kind of program, and a warning for another, counts as an error. So do quotes that one names. */
function onceEach(findings: readonly Finding[]): Finding[] {
  const byMessage = grouped(findings, ({ message }) => message);
  const distinct = Array.from(byMessage.values(), (same) => same.find(({ level }) => level === 'error') ?? same[0]);
  const errors = messagesOf(distinct, 'error').join('\n');
  return distinct.filter(({ code, message }) => code !== 'QUOTED_VALUE' || !errors.includes(message));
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
  const own = { name: 'service', app: () => undefined };
  const { jwt = {} } = serviceOptionsFrom(settings, own).security ?? {};
  // The program's own options may supply what the settings lack, but cannot mend a key that they give.
  if (jwt.secret ?? jwt.secretBase64 ?? jwt.publicKey ?? jwt.jwksUrl)
    new Service({ ...own, logger: silentLogger, security: { jwt } });
  const foreign = [...Object.values(SIGNS).flat(), 'zuul.routes'];
  const findings = settings.review(reviewRules(['client', 'service'], { foreign }, DISCOVERY_KEYS));
  return findings.map((each) => (each.level === 'error' && !isGuess ? { ...each, level: 'warning' } : each));
}
