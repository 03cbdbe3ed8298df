import { AppScope } from '../app-scope';
import { requireInScope, secretNames } from './secret-names';

const NAMING = { defaultKey: 'application', profileSeparator: ',', enableLabel: true, defaultLabel: 'main' };

it('puts the label last, and spells out the default profile only with labels', () => {
  const keys = (label: string | undefined, enableLabel: boolean) =>
    secretNames({ apps: ['orders'], profiles: ['dev'], label }, { ...NAMING, enableLabel }).map(({ key }) => key);
  expect(keys('v1', true)).toEqual([
    'orders,dev,v1',
    'application,dev,v1',
    'orders,default,v1',
    'application,default,v1',
  ]);
  expect(keys(undefined, true)[0]).toBe('orders,dev,main');
  expect(keys('v1', false)).toEqual(['orders,dev', 'application,dev', 'orders', 'application']);
});

it.each([
  [',', 'admin', 'tools-default-main', undefined],
  ['-', 'dev', 'v1', undefined],
  ['-', 'dev', 'release-1', undefined],
  ['-', 'admin', 'main', /"orders-admin" may be another app/],
  ['-', 'dev', 'tools-default-main', /may be another app/],
  ['/', 'dev', 'tools/default/main', /may be another app/],
  ['-', 'qa', 'robot', /belongs to "orders-qa-robot"/],
  ['_', 'form_default', 'main', /orders_form_default/],
])('with the separator %j, judges the profile %j and the label %j', (profileSeparator, profile, label, refusal) => {
  const scope = new AppScope({ app: 'orders', profiles: ['release-1'], apps: ['orders-qa-robot'], sharedFiles: [] });
  const naming = { ...NAMING, profileSeparator };
  const [name] = secretNames({ apps: ['orders'], profiles: [profile], label }, naming);
  if (refusal) expect(() => requireInScope(scope, name, naming)).toThrow(refusal);
  else expect(() => requireInScope(scope, name, naming)).not.toThrow();
});

it("does not let the shared name and a profile spell another app's secret", () => {
  const scope = new AppScope({ app: 'orders', apps: ['application_form'], sharedFiles: [] });
  const naming = { ...NAMING, profileSeparator: '_', enableLabel: false };
  const [name] = secretNames({ apps: [], profiles: ['form_prod'] }, naming);
  expect(() => requireInScope(scope, name, naming)).toThrow('belongs to "application_form"');
});
