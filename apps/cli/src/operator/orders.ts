import { createInterface } from 'node:readline/promises';
import { type OrderNote, OrdersUnknown, type RegistryAdmin, Unconfirmed } from '@rollcall/client/admin';
import { type Instance, RollcallError } from '@rollcall/core';
import { codeOf } from '@rollcall/core/errors';
import { describeOrder, type Drain, type OrderReceipt, type Share, type Split } from '@rollcall/core/orders';
import type { Overview } from '@rollcall/registry';
import type { Command } from 'commander';
import { jsonLine, printable } from '../terminal';
import { operatorCommand, type OperatorFlags, withAdmin } from './connection';
import { addShare } from './flag-values';
import { summaryOf } from './listing';
import { versionsAndOrders } from './order-lines';

export type OrderFlags = OperatorFlags & { why?: string; yes?: boolean };
type DrainFlags = OrderFlags & { zone?: string; appVersion?: string };

/** `drain`, `undrain` and `split`. */
export function orderCommands(settingArgs: readonly string[]): Command[] {
  const drainCommand = (name: string, description: string, act: typeof drain): Command =>
    orderCommand(
      name,
      description,
      `rollcall ${name} orders host-1:orders:8080`,
      `rollcall ${name} orders --app-version 2.0.0`,
      `rollcall ${name} --zone eu-1`,
    )
      .argument('[app]', 'leave it out for a zone of the whole fleet')
      .argument('[id]', 'one instance, as ls shows it')
      .option('--zone <zone>', 'the instances in this zone')
      .option('--app-version <version>', 'the instances of this version')
      .action((app: string | undefined, id: string | undefined, flags: DrainFlags) => {
        const terms = drainOf(app, id, flags);
        return withAdmin(flags, settingArgs, (admin) => act(admin, terms, flags));
      });
  const yes = [
    '-y, --yes',
    'go ahead even if an app is left with no working instance, or a held-back version gets calls',
  ] as const;
  return [
    drainCommand(
      'drain',
      'Take instances out of service, also those that register later, until they are undrained.',
      drain,
    ).option(...yes),
    drainCommand('undrain', 'Lift a drain.', undrain),
    orderCommand(
      'split',
      "Give versions their shares of an app's calls. The versions that are not named share the rest.",
      'rollcall split orders 2.0.0=5',
      'rollcall split orders --clear',
    )
      .argument('<app>')
      .argument('[version=percent...]', 'such as 2.0.0=5', addShare)
      .option('--clear', 'remove the split, and end any release')
      .option(...yes)
      .action((app: string, shares: Share[], flags: OrderFlags & { clear?: boolean }) => {
        if (shares.length > 0 === (flags.clear ?? false))
          throw usage('Give either shares, such as 2.0.0=5, or --clear.');
        return withAdmin(flags, settingArgs, (admin) => split(admin, { kind: 'split', app, shares }, flags));
      }),
  ];
}

export function orderCommand(...args: Parameters<typeof operatorCommand>): Command {
  return operatorCommand(...args).option('--why <text>', 'the reason, which everyone who looks is shown');
}

export function noteOf({ why }: OrderFlags): OrderNote {
  return { why, by: process.env.USER ?? process.env.USERNAME };
}

/** To standard error, so that they reach a person whatever becomes of the output. */
export function printNotes(notes: readonly string[]): void {
  for (const note of notes) console.error(printable(`Note: ${note}`));
}

function drainOf(app: string | undefined, id: string | undefined, { zone, appVersion: version }: DrainFlags): Drain {
  if ((id === undefined) === ((zone ?? version) === undefined))
    throw usage('Name either one instance, or --zone or --app-version.');
  if (app === undefined && version !== undefined) throw usage('Name the app whose version it is.');
  return { kind: 'drain', app: app?.toUpperCase(), id, version, zone };
}

async function drain(admin: RegistryAdmin, terms: Drain, flags: OrderFlags): Promise<void> {
  const receipt = await confirmed(flags, (note) =>
    admin.give(terms, note).catch(
      atEureka(terms, async (app, id) => {
        const up = (await admin.list(app).catch(() => [])).filter(({ status }) => status === 'UP');
        if (!note.isConfirmed && up.length === 1 && up[0]?.id === id)
          throw new Unconfirmed(`That would leave ${app} with no instance up.`);
        await admin.override(app, id);
        return ['This registry takes no orders, so the drain ends when the instance leaves.'];
      }),
    ),
  );
  await printDrain(admin, terms, receipt, `The ${describeOrder(terms)} is in force.`, flags);
}

async function undrain(admin: RegistryAdmin, terms: Drain, flags: OrderFlags): Promise<void> {
  const receipt = await admin
    .lift(terms, noteOf(flags))
    .catch(atEureka(terms, (app, id) => admin.removeOverride(app, id).then(() => [])));
  if (!receipt.order && terms.id === undefined) {
    printNotes(receipt.notes);
    throw new RollcallError('NOT_FOUND', `There is no ${describeOrder(terms)}; rollcall ls shows the orders in force.`);
  }
  await printDrain(admin, terms, receipt, `The ${describeOrder(terms)} is lifted.`, flags);
}

async function split(admin: RegistryAdmin, terms: Split, flags: OrderFlags): Promise<void> {
  const isClear = terms.shares.length === 0;
  const receipt = await confirmed(flags, (note) => (isClear ? admin.lift(terms, note) : admin.give(terms, note)));
  const app = terms.app.toUpperCase();
  // It may be misspelt.
  if (!receipt.order) await admin.list(app);
  printNotes(receipt.notes);
  if (flags.json) console.log(jsonLine(receipt));
  else if (!receipt.order) console.log(printable(`${app} has no split.`));
  else {
    console.log(printable(`The ${describeOrder(receipt.order)} is ${isClear ? 'lifted' : 'in force'}.`));
    const { services } = (await admin.overview()) as Overview;
    process.stdout.write(
      versionsAndOrders(
        services.filter(({ name }) => name === app),
        [],
      ),
    );
  }
}

/** Where a registry takes no orders, one instance can still be drained in Eureka's own way. */
function atEureka({ app, id }: Drain, act: (app: string, id: string) => Promise<string[]>) {
  return async (error: unknown): Promise<OrderReceipt> => {
    if (!(error instanceof OrdersUnknown) || app === undefined || id === undefined) throw error;
    return { notes: await act(app, id) };
  };
}

async function confirmed(flags: OrderFlags, give: (note: OrderNote) => Promise<OrderReceipt>): Promise<OrderReceipt> {
  try {
    return await give({ ...noteOf(flags), isConfirmed: flags.yes });
  } catch (error) {
    if (codeOf(error) === 'REGISTRY_UNREACHABLE')
      printNotes(['If a registry got the order and did not answer, it may be in force; rollcall ls shows that.']);
    if (!(error instanceof Unconfirmed)) throw error;
    if (!process.stdin.isTTY) throw new Unconfirmed(`${error.message} Add --yes if that is meant.`);
    const terminal = createInterface({ input: process.stdin, output: process.stderr });
    const answer = await terminal
      .question(`${printable(error.message)} Go ahead? [y/N] `)
      .finally(terminal.close.bind(terminal));
    if (!/^y(es)?$/i.test(answer.trim())) throw new Unconfirmed('Nothing was changed.');
    return give({ ...noteOf(flags), isConfirmed: true });
  }
}

async function printDrain(
  admin: RegistryAdmin,
  { app, id }: Drain,
  receipt: OrderReceipt,
  sentence: string,
  { json }: OrderFlags,
) {
  const instance =
    app === undefined || id === undefined ? undefined : await admin.instance(app, id).catch(() => undefined);
  printNotes(receipt.notes);
  if (json) console.log(jsonLine({ ...(instance && summaryOf(instance)), ...receipt }));
  else console.log(printable(instance ? outcomeOf(instance) : sentence));
}

function outcomeOf({ app, id, status, overriddenStatus }: Instance): string {
  const isOwnChoice = status === 'OUT_OF_SERVICE' && overriddenStatus === 'UNKNOWN';
  const remark =
    status === 'UNKNOWN' ? ' until its next heartbeat' : isOwnChoice ? ' by its own report, with no override' : '';
  return `${id} of ${app} is ${status}${remark}.`;
}

function usage(message: string): RollcallError {
  return new RollcallError('INVALID_ARGUMENT', message);
}
