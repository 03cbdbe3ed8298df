import { grouped } from '@rollcall/core/collections';
import { ERRORS, type Outcome, TRAFFIC_WINDOW_MS } from '@rollcall/core/traffic';
import { countOf } from './figures';
import type { TrafficMap } from './traffic-map';
import type { Edge, InstanceTrouble, Problem, ServiceOverview, Traffic } from './types';
import { count, inPast, listed, percent } from './words';

const WARN_SHARE = 0.01;
const BAD_SHARE = 0.1;
/** So that one failure of a caller that hardly calls is not a problem of a busy service. */
const LEAST_FAILURES = 3;
/** A version is named if it fails this many times as often as another. */
const LEAST_VERSION_RATIO = 5;
const LEAST_CALM_MS = 2_000;

/** Shedding is a problem of its own. */
const FAULTS = ERRORS.filter((outcome) => outcome !== 'shed');
const FAULT_WORDS: Partial<Record<Outcome, string>> = {
  '5xx': 'got a 5xx reply',
  failed: 'failed',
  timeout: 'timed out',
  unanswered: 'waited until the caller gave up',
  noReply: 'got no reply',
  noInstance: 'found no instance',
  circuitOpen: 'met an open circuit',
};
/** For one instance, and for several. The first that fits is the one that is told. */
const AILMENTS = [
  { reasons: ['waiting'], words: ['hangs', 'hang'] },
  { reasons: ['stalled'], words: ['hangs or is far too slow', 'hang or are far too slow'] },
  { reasons: ['unreachable', 'closed'], words: ['cannot be reached', 'cannot be reached'] },
  { reasons: ['cut'], words: ['breaks off its replies', 'break off their replies'] },
  { reasons: ['errors'], words: ['keeps answering 5xx', 'keep answering 5xx'] },
  { reasons: ['silent'], words: ['hangs, has died or is cut off', 'hang, have died or are cut off'] },
];

function isFailing({ errorPercent = 0 }: Traffic): boolean {
  return errorPercent >= 100 * WARN_SHARE;
}

function shareOf(traffic: Traffic): number {
  return countOf(traffic, FAULTS) / (traffic.calls || 1);
}

/** Someone who leaves a long poll is no fault. */
function isOnlyLeft(traffic: Traffic): boolean {
  const faults = countOf(traffic, FAULTS);
  return faults === traffic.outcomes.unanswered && faults < LEAST_FAILURES;
}

/** Errors are over once there has been time for several more, at the rate at which they came, and none has. */
function isOver(traffic: Traffic): boolean {
  const { calmMs = 0 } = traffic;
  return calmMs >= LEAST_CALM_MS && countOf(traffic, ERRORS) * calmMs >= LEAST_FAILURES * (TRAFFIC_WINDOW_MS - calmMs);
}

function asOver(finding: Finding, calmMs = 0): Finding {
  const text = `${inPast(finding.text)}, until ${Math.round(calmMs / 1000)} s ago`;
  return { ...finding, tone: 'warn', text, cause: finding.cause && inPast(finding.cause), isOver: true };
}

/** What the traffic shows to be wrong. */
export class TrafficProblems {
  readonly #to: Map<string, Edge[]>;
  readonly #from: Map<string, Edge[]>;
  readonly #troubles: Map<string, InstanceTrouble[]>;
  readonly #answering: ReadonlySet<string>;

  /** With `isSilenceTold`, instances that are merely silent are left to the problem that names them all. */
  constructor(
    { edges, troubles, answering }: TrafficMap,
    private readonly isSilenceTold: boolean,
  ) {
    this.#answering = answering;
    this.#to = grouped(edges, ({ to }) => to);
    this.#from = grouped(edges, ({ from }) => from);
    this.#troubles = grouped(troubles, ({ app }) => app);
  }

  of(service: ServiceOverview): Problem[] {
    const { name } = service;
    const [ofVersions, ofAll] = [this.#versionErrors(service), this.#errors(service)];
    // One version's failures are told once, under its own name.
    const errors =
      ofVersions.length > 0 && ofVersions.every(({ tone }) => tone === 'bad' || ofAll[0]?.tone !== 'bad')
        ? ofVersions
        : ofAll;
    const found = [...this.#overload(service), ...errors, ...this.#ailments(service)];
    return found.map((problem) => ({ subject: name, ...problem, app: name, affects: this.affectedBy(name) }));
  }

  /** Those whose calls to it fail, and so on upwards. A caller with a fallback ends the chain. */
  affectedBy(name: string): string[] {
    const reached = new Set([name]);
    for (const each of reached)
      for (const { from, traffic } of this.#to.get(each) ?? []) if (isFailing(traffic)) reached.add(from);
    return [...reached].slice(1);
  }

  /** Its calls that fail, which may be why it fails itself. */
  failingCallsOf(name: string): Edge[] {
    return (this.#from.get(name) ?? []).filter(({ traffic }) => isFailing(traffic));
  }

  #overload({ name }: ServiceOverview): Finding[] {
    const shedding = (this.#to.get(name) ?? []).filter(({ limit, traffic }) => limit ?? traffic.outcomes.shed);
    if (shedding.length === 0) return [];
    const shed = total(shedding, ({ traffic }) => countOf(traffic, ['shed']));
    const calls = total(shedding, ({ traffic }) => traffic.calls);
    const limit = total(shedding, (edge) => edge.limit ?? 0);
    const callers = listed(shedding.map(({ from }) => from));
    const why = limit > 0 ? `Its queue was growing, so only ${count(limit, 'call')} may wait at once. ` : '';
    const cause = `${why}${callers} refused ${count(shed, 'call')} of ${calls} without sending them.`;
    const share = shed / (calls || 1);
    const finding: Finding = {
      kind: 'overload',
      tone: share >= BAD_SHARE ? 'bad' : 'warn',
      text: 'is overloaded',
      cause,
      share,
    };
    const calmMs = Math.min(...shedding.map(({ traffic }) => traffic.calmMs ?? 0));
    return [limit === 0 && shedding.every(({ traffic }) => isOver(traffic)) ? asOver(finding, calmMs) : finding];
  }

  #errors({ name, kind, traffic: whole }: ServiceOverview): Finding[] {
    const worstEdge = this.#to
      .get(name)
      ?.find(({ traffic }) => shareOf(traffic) >= BAD_SHARE && countOf(traffic, FAULTS) >= LEAST_FAILURES);
    const isWhole = whole !== undefined && shareOf(whole) >= WARN_SHARE;
    const traffic = isWhole ? whole : worstEdge?.traffic;
    if (!traffic || isOnlyLeft(traffic)) return [];
    const faults = countOf(traffic, FAULTS);
    const onward = this.failingCallsOf(name);
    // A gateway only passes these on, and is named as affected by them.
    if (kind === 'gateway' && faults <= 1.5 * total(onward, (edge) => countOf(edge.traffic, ERRORS) + 1)) return [];

    return [this.#failures(name, traffic, isWhole ? 'its calls' : `the calls from ${worstEdge?.from ?? ''}`)];
  }

  /** Of the versions that fail while another does not, however few calls they get. */
  #versionErrors({ name, versions = [] }: ServiceOverview): Finding[] {
    const called = versions.flatMap(({ version, traffic }) => (traffic?.calls ? { version, traffic } : []));
    // With one failure added, a version that has had few calls cannot make the others look bad.
    const least = Math.min(...called.map(({ traffic }) => (countOf(traffic, FAULTS) + 1) / traffic.calls));
    return called.flatMap(({ version, traffic }) => {
      if (shareOf(traffic) < Math.max(WARN_SHARE, LEAST_VERSION_RATIO * least) || isOnlyLeft(traffic)) return [];
      const subject = `${name} ${version === '' ? 'with no version' : version}`;
      return { ...this.#failures(name, traffic, 'its calls'), kind: 'version' as const, subject };
    });
  }

  #failures(name: string, traffic: Traffic, whose: string): Finding {
    const faults = countOf(traffic, FAULTS);
    const calls = `${percent(faults, traffic.calls)} of ${whose}`;
    const counts = FAULTS.flatMap((outcome) => {
      const number = traffic.outcomes[outcome];
      return number ? `${count(number, 'call')} ${FAULT_WORDS[outcome] ?? ''}` : [];
    });
    const culprits = (this.#troubles.get(name) ?? []).filter(({ failures }) => failures > 0);
    const ids = culprits.sort((a, b) => b.failures - a.failures).map(({ id }) => id);
    const onward = this.failingCallsOf(name);
    const cause = [
      `Within 10 s, ${listed(counts)}.`,
      ids.length > 0 && `Tries failed at ${listed(ids)}.`,
      onward.length > 0 && `Its own calls to ${listed(onward.map(({ to }) => to))} fail, which may be why.`,
    ];
    const finding: Finding = {
      kind: 'errors',
      tone: shareOf(traffic) >= BAD_SHARE ? 'bad' : 'warn',
      text: traffic.outcomes['5xx'] === faults ? `answers ${calls} with 5xx` : `fails ${calls}`,
      cause: cause.filter(Boolean).join(' '),
      share: shareOf(traffic),
    };
    return isOver(traffic) ? asOver(finding, traffic.calmMs) : finding;
  }

  #ailments({ name, kind, up }: ServiceOverview): Finding[] {
    const troubles = this.#troubles.get(name) ?? [];
    const isOut = troubles.filter(({ isSilent, isClosed }) => isSilent || isClosed).length >= up && up > 0;
    const isUnreachable = isOut && (kind === 'gateway' || !this.#answering.has(name));
    const tellsSilence = !this.isSilenceTold || kind === 'gateway';
    const ailmentOf = ({ isSilent, isClosed, complaints }: InstanceTrouble) => {
      const own: string[] = [
        // One that is merely slow would still report.
        ...complaints.map(({ reason }) => (isSilent && reason === 'stalled' ? 'waiting' : reason)),
        isSilent && tellsSilence ? 'silent' : '',
        isClosed ? 'closed' : '',
      ];
      return AILMENTS.find(({ reasons }) => reasons.some((reason) => own.includes(reason)));
    };
    return AILMENTS.flatMap((ailment): Finding[] => {
      const sick = troubles.filter((trouble) => ailmentOf(trouble) === ailment);
      if (sick.length === 0) return [];
      const ids = listed(sick.map(({ id }) => id));
      const complaints = sick.flatMap((trouble) => trouble.complaints);
      const callers = (isWaiting: boolean): string =>
        listed(complaints.filter(({ reason }) => (reason === 'waiting') === isWaiting).map(({ by }) => by.app));
      const [aside, stuck] = [callers(false), callers(true)];
      const isOne = sick.length === 1;
      const it = isOne ? 'it' : 'them';
      const signs = [
        aside && `set aside by ${aside}`,
        stuck && `calls from ${stuck} are stuck there`,
        sick.some(({ isSilent }) => isSilent) && `the registry hears nothing from ${it}`,
        sick.some(({ isClosed }) => isClosed) && "the registry's connections are refused, as after a crash",
      ].filter(Boolean);
      return [
        {
          kind: 'instance',
          tone: stuck || isUnreachable ? 'bad' : 'warn',
          text: `has ${count(sick.length, 'instance')} that ${ailment.words[Number(!isOne)] ?? ''}`,
          cause: `${ids}: ${signs.join('; ')}.${isUnreachable ? ' No other instance is up.' : ''}`,
          id: isOne ? sick[0]?.id : undefined,
        },
      ];
    });
  }
}

type Finding = Omit<Problem, 'subject' | 'app' | 'affects'> & { subject?: string };

function total(edges: readonly Edge[], valueOf: (edge: Edge) => number): number {
  return edges.reduce((sum, edge) => sum + valueOf(edge), 0);
}
