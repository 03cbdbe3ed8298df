import { instance } from '@rollcall/testing/fixtures';

const report = (type: string, name: string, outcomes: Record<string, number>, more = {}) => ({
  type: `Rollcall${type}`,
  name,
  perSecond: Object.values(outcomes).reduce((sum, count) => sum + count, 0) / 10,
  outcomes: Object.entries(outcomes),
  ...more,
});
export const served = (outcomes, more = {}) => report('Served', '', outcomes, more);
export const calls = (name: string, outcomes, more = {}) => report('Calls', name, outcomes, more);

/** The record of an instance that says it sends reports. One of the app `gateway` is a gateway. */
export function reporter(app: string, id: string, metadata = {}) {
  const role = app === 'gateway' && { 'rollcall.role': 'gateway' };
  return instance(app, id, { metadata: { 'rollcall.reports': 'true', ...role, ...metadata } });
}
