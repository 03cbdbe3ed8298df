import type { RegistryAdmin } from '@rollcall/client/admin';
import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { pause } from '@rollcall/core/time';
import type { Overview, Problem, ServiceOverview } from '@rollcall/registry';
import { EXIT } from '../exit-codes';
import { count, jsonLine, printable, table, withUnit } from '../terminal';
import { affectedLine } from './affected';
import { ordersFor, versionsAndOrders } from './order-lines';

/** A registry that has just started must first hear from the instances. */
const SETTLE_MS = 5_000;
const POLL_MS = 250;
const HEADING = ['SERVICE', 'UP', 'CALLS/S', 'ERRORS', '2XX', '3XX', '4XX', '5XX', 'NO-REPLY', 'P50', 'P99'];
const REPLY = /xx$|^succeeded$|^failed$/;
const UNKNOWN = '-';

export async function status(admin: RegistryAdmin, app: string | undefined, asJson: boolean): Promise<void> {
  const overview = await settledOverview(admin, app);
  const { problems, services, blindSpots } = overview;
  if (problems.length > 0) process.exitCode = EXIT.problems;
  else if (!overview.isSettled) process.exitCode = EXIT.unsure;
  if (asJson) {
    console.log(jsonLine(overview));
    return;
  }
  const allWell = services.length > 0 ? 'Nothing is broken.' : 'Nothing is registered.';
  const doubt = problems.length > 0 ? 'There may be more:' : 'It is not known whether all is well:';
  const lines = [
    ...(problems.length > 0 ? [`${count(problems.length, 'problem')}:`, ...problems.flatMap(linesOf)] : []),
    ...(overview.isSettled ? [] : [doubt, ...blindSpots.map(({ text }) => `- ${text}`)]),
  ];
  console.log(lines.map(printable).join('\n') || allWell);
  const rows = services.toSorted((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true })).map(rowOf);
  if (rows.length > 0) process.stdout.write(`\n${table(HEADING, rows, true)}`);
  process.stdout.write(versionsAndOrders(services, overview.orders));
}

async function settledOverview(admin: RegistryAdmin, app: string | undefined): Promise<Overview> {
  const untilMs = performance.now() + SETTLE_MS;
  for (;;) {
    // While a fleet is upgraded, the registry may be one that has no blind spots or orders.
    const whole = { blindSpots: [], orders: [], ...((await admin.overview()) as Partial<Overview>) } as Overview;
    const overview = app === undefined ? whole : narrowed(whole, app);
    if (overview.isSettled || performance.now() >= untilMs) return overview;
    await pause(POLL_MS);
  }
}

function narrowed(overview: Overview, written: string): Overview {
  const isIt = (name: string | undefined): boolean => name?.toUpperCase() === written.toUpperCase();
  const services = overview.services.filter(({ name }) => isIt(name));
  const problems = overview.problems.filter(({ app, affects }) => isIt(app) || affects.some(isIt));
  const edges = overview.edges.filter(({ from, to }) => isIt(from) || isIt(to));
  // Its callers' reports are what tells of calls that never reach it.
  const witnesses = new Set([written.toUpperCase(), ...edges.map(({ from }) => from)]);
  const blindSpots = overview.blindSpots.filter(({ apps }) => apps?.some((name) => witnesses.has(name)) ?? true);
  const isSettled = overview.isSettled || (blindSpots.length === 0 && overview.blindSpots.length > 0);
  if (isSettled && problems.length === 0 && !services.some(({ instances }) => instances > 0))
    throw new RollcallError('NOT_FOUND', `No instance of ${quote(written)} is registered.`);
  return {
    ...overview,
    problems,
    services,
    isSettled,
    blindSpots,
    edges,
    orders: ordersFor(written, overview.orders),
    routes: overview.routes.filter(({ gateway }) => isIt(gateway)),
    troubles: overview.troubles.filter(({ app }) => isIt(app)),
  };
}

function linesOf({ subject, text, cause, affects, isOver }: Problem): string[] {
  const details = [cause, affectedLine(affects, isOver)].filter(Boolean);
  return [`- ${subject} ${text}.`, ...details.map((detail) => `  ${String(detail)}`)];
}

function rowOf({ name, kind, up, instances, traffic }: ServiceOverview): string[] {
  const { perSecond, errorPercent, outcomes = {}, p50Ms, p99Ms, isPartial } = traffic ?? {};
  const knowsStatuses = traffic && outcomes.succeeded === undefined && outcomes.failed === undefined;
  return [
    name,
    kind === 'unregistered' ? UNKNOWN : `${up}/${instances}`,
    withUnit(perSecond, isPartial ? '+' : ''),
    withUnit(errorPercent, '%'),
    ...(['2xx', '3xx', '4xx', '5xx'] as const).map((each) =>
      withUnit(outcomes[each] ?? (knowsStatuses ? 0 : undefined), ''),
    ),
    withUnit(
      traffic && Object.entries(outcomes).reduce((sum, [name, calls]) => sum + (REPLY.test(name) ? 0 : calls), 0),
      '',
    ),
    withUnit(p50Ms, 'ms'),
    withUnit(p99Ms, 'ms'),
  ];
}
