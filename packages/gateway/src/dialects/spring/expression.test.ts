import { compileExpression } from './expression';

const evaluate = (source: string) =>
  compileExpression(source, { hasMetadata: true })({ serviceId: 'ORDER-SERVICE', metadata: { edge: 'true' } });

it.each([
  [`'/api/' + serviceId.toLowerCase().replace('-service', '') + "/**"`, '/api/order/**'],
  [`'it''s ' + 1`, "it's 1"],
  [`serviceId.replaceAll('(\\w+)-.*', '$1').substring(1, 3)`, 'RD'],
  [`metadata['edge'] == 'true'`, true],
  [`metadata['constructor'] != null or metadata.containsKey('absent')`, false],
  [`metadata.get('absent')?.toLowerCase() ?: 'none'`, 'none'],
  [`!serviceId.endsWith('-DB') and (serviceId matches 'ORDER.*' || false)`, true],
  [`not serviceId.equalsIgnoreCase('order-service') && true`, false],
])('evaluates %s', (source, value) => {
  expect(evaluate(source)).toBe(value);
});

it.each([
  [`T(java.lang.Runtime).getRuntime()`, '"T"'],
  [`serviceId.constructor()`, '"constructor"'],
  [`/orders/**`, '"/"'],
  [`'open`, `"'"`],
  [`serviceId +`, 'its end'],
  [`serviceId.contains('a' 'b')`, `"'b'"`],
])('refuses %s, and says where', (source, place) => {
  expect(() => evaluate(source)).toThrow(`cannot be read at ${place}`);
});
