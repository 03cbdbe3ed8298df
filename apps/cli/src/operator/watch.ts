import { DiscoveryClient, type DiscoveryClientOptions } from '@rollcall/client';
import type { Instance } from '@rollcall/core';
import { silentLogger } from '@rollcall/core/logging';
import { stopOnSignals } from '@rollcall/service/signals';
import { alignedRow, jsonLine, noticeLogger, printable } from '../terminal';
import { addressOf, sorted, summaryOf } from './listing';

/** A Java Eureka has no stream, and its own caches hold a change back for longer than this. */
const POLL_MS = 2_000;
const HEADING = ['TIME', 'EVENT', 'APP', 'STATUS', 'ADDRESS', 'ID'];
const WIDTHS = [8, 7, 20, 14, 22];

/** Prints what is registered, and then each change, until it is stopped. */
export async function watch(options: DiscoveryClientOptions, app: string | undefined, asJson: boolean): Promise<void> {
  const logger = { ...silentLogger };
  const client = new DiscoveryClient({
    ...options,
    fetch: true,
    failFast: true,
    backupFile: undefined,
    services: app === undefined ? undefined : [app],
    pollIntervalMs: options.pollIntervalMs ?? POLL_MS,
    logger,
  });
  await client.start();
  // Until here, a failure is the command's error and needs no notice besides.
  Object.assign(logger, noticeLogger());
  stopOnSignals(() => client.stop(), 1_000, silentLogger);

  const isAligned = process.stdout.isTTY && !asJson;
  const print = (event: string, instance: Instance): void => {
    const time = new Date();
    const cells = [event, instance.app, instance.status, addressOf(instance), instance.id].map(printable);
    if (asJson) console.log(jsonLine({ time, event, ...summaryOf(instance) }));
    else if (isAligned) process.stdout.write(alignedRow([time.toTimeString().slice(0, 8), ...cells], WIDTHS));
    else console.log([time.toISOString(), ...cells].join('\t'));
  };
  if (isAligned) process.stdout.write(alignedRow(HEADING, WIDTHS));
  const present = client.services().flatMap((name) => client.instances(name, { anyStatus: true }));
  for (const instance of sorted(present)) print('present', instance);
  client.on('added', print.bind(undefined, 'added'));
  client.on('removed', print.bind(undefined, 'removed'));
  client.on('updated', ({ instance }) => {
    print('updated', instance);
  });
}
