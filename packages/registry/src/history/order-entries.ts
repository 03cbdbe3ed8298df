import { describeOrder } from '@rollcall/core/orders';
import type { OrderChange } from '../leases/orders/order-book';
import type { Entry } from './entries';

export type OrderWords = Pick<Entry, 'type' | 'tone' | 'subject' | 'text' | 'cause' | 'app'>;

/** Undefined for what is no news, such as a release that is given again at the same step. */
export function wordsForOrder({ entry, previous }: OrderChange): OrderWords | undefined {
  const { kind, app, by, why, isLifted } = entry;
  const before = previous?.isLifted ? undefined : previous;
  if (isLifted && !before) return undefined;
  const shared = { app, cause: [`By ${by}.`, why?.replace(/[^.!?]$/, '$&.')].filter(Boolean).join(' ') };
  if (kind !== 'release') {
    const subject = `${isLifted ? 'The' : 'A'} ${describeOrder(entry)}`;
    return { ...shared, type: 'order', tone: 'info', subject, text: isLifted ? 'was lifted' : 'was ordered' };
  }
  const { percent } = entry;
  const subject = `${entry.app} ${entry.version}`;
  if (!isLifted && before?.kind === 'release' && before.percent === percent) return undefined;
  if (isLifted && percent < 100)
    return { ...shared, type: 'release', tone: 'warn', subject, text: `was taken back at ${percent}%` };
  return { ...shared, type: 'release', tone: 'info', subject, text: `was released to ${percent}% of the calls` };
}
