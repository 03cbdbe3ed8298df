import type { Logger } from '@rollcall/core';
import type { Registry } from '@rollcall/registry';

const MESSAGES = {
  registered: 'Registered',
  statusChanged: 'Status changed',
  cancelled: 'Cancelled',
  evicted: 'Evicted, as its lease ran out',
};

export function logEvents(registry: Registry, logger: Logger): void {
  registry.on('change', ({ type, instance: { app, id, status }, isReweighed }) => {
    // A copy of the whole registry is not news.
    if (registry.isCopying || isReweighed) return;
    logger[type === 'evicted' ? 'warn' : 'info']({ app, id, status }, MESSAGES[type]);
  });
  registry.on('recovering', ({ remainingMs }) => {
    logger.warn(
      { remainingMs },
      'The registry seems to have restarted without all its instances, so deltas are refused while they register again',
    );
  });
  registry.on('selfPreservation', ({ holding, silentInstances, holdRemainingMs }) => {
    if (holding)
      logger.warn({ silentInstances, holdRemainingMs }, 'Many instances fell silent together, so evictions are held');
    else logger.info({ silentInstances }, 'Evictions are no longer held');
  });
}
