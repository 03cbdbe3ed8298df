import { createInstance, STATUSES } from '@rollcall/core';
import fc from 'fast-check';

const AWKWARD = [
  '__proto__',
  'constructor',
  'toString',
  '$',
  '@enabled',
  'a:b',
  'a_b',
  '_.0041',
  '1x',
  'a b',
  'metadata',
  'instance',
  '<![CDATA[',
  ']]>',
  '&amp;',
  '<!DOCTYPE',
  '\r\n',
  ' ',
  'größe',
  '名前',
  '😀',
  '#text',
  '007',
  'true',
];

/** Any text that XML can carry, with the awkward kinds over-represented. */
export const text = fc.oneof(
  fc.string({ unit: 'grapheme', maxLength: 12 }),
  fc.string({ maxLength: 12 }),
  fc.constantFrom(...AWKWARD),
);
const name = text.filter((value) => value !== '');
const metadata = fc
  .array(
    fc.tuple(
      name.filter((key) => key !== '@class'),
      text,
    ),
    { maxLength: 4 },
  )
  .map((entries) => Object.fromEntries(entries));
const port = fc.record({ number: fc.integer({ min: 0, max: 65_535 }), enabled: fc.boolean() });
const status = fc.constantFrom(...STATUSES);
const optional = fc.option(text, { nil: undefined });
const seconds = fc.integer({ min: 1, max: 2 ** 31 - 1 });

export const anyInstance = fc
  .record({
    id: name,
    app: name,
    hostName: name,
    ipAddr: name,
    status,
    overriddenStatus: status,
    port,
    securePort: port,
    countryId: fc.integer(),
    dataCenter: fc.oneof(
      fc.record({ name: fc.constantFrom('MyOwn' as const, 'Netflix' as const) }),
      fc.record({ name: fc.constant('Amazon' as const), metadata }),
    ),
    lease: fc.record({ renewalIntervalSecs: seconds, durationSecs: seconds, renewedAtMs: fc.maxSafeNat() }),
    metadata,
    homePageUrl: optional,
    vipAddress: optional,
    asgName: optional,
    dirtyAtMs: fc.maxSafeNat(),
    action: fc.constantFrom('ADDED' as const, 'MODIFIED' as const, 'DELETED' as const),
  })
  .map(createInstance);
