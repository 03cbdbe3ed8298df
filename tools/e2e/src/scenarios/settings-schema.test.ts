import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { examplesIn, pages } from '@rollcall/testing/manual';
import { ROOT } from '@rollcall/testing/processes';
import Ajv from 'ajv';
import { parse, parseAllDocuments } from 'yaml';

const schema = JSON.parse(readFileSync(join(ROOT, 'docs/reference/settings.schema.json'), 'utf8'));
const validate = new Ajv({ strictTypes: false, inlineRefs: false }).compile(schema);

it("allows every example of the manual, and the program's own keys", () => {
  const examples = pages().flatMap((page) => examplesIn(page, 'yaml'));
  expect(examples.length).toBeGreaterThan(20);
  const own = {
    place: 'own',
    code: 'orders.limit: 7\nserver: { port: "${PORT:80}", other: [] }\nzuul.routes.a: /a/**',
  };
  const isAllowed = (code: string) => parseAllDocuments(code).every((document) => validate(document.toJS()));
  expect([...examples, own].filter(({ code }) => !isAllowed(code)).map(({ place }) => place)).toEqual([]);
});

it.each([
  'server: { port: eighty }',
  'server.port: eighty',
  'rollcall.registry: { kubernetes.enabled: perhaps }',
  'rollcall.balancer: { orders: { hedge: { enabled: perhaps } } }',
  'rollcall.gateway.rate-limits: [{ per-second: many }]',
  'orders: { ribbon.MaxAutoRetries: many }',
])('knows the key in %s', (text) => {
  expect([validate(parse(text)), validate(parse(text.replace(/eighty|many|perhaps/, '1')))]).toEqual([false, true]);
});
