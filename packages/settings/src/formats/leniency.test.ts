import { settingsOf } from '@rollcall/testing';
import { parseServedFile } from './settings-file';

const valuesOf = (text: string | Buffer, file = 'a.yml') =>
  Object.fromEntries(
    parseServedFile(Buffer.from(text), file)
      .flat()
      .map(({ key, text: value }) => [key, value]),
  );

it.each([
  ['a:\n  b: "c"#note\n  d: [e]#note', { 'a.b': 'c', 'a.d[0]': 'e' }],
  ['a:\n  b: {\n  c: 1, # it\'s }\nd: "}"\n}\n  e: 2', { 'a.b.c': '1', 'a.b.d': '}', 'a.e': '2' }],
  [
    "a:\n  - b: 'c''\nd'\n    e: |\n      f: 'g\n       h\n  - [\ni]",
    { 'a[0].b': "c' d", 'a[0].e': "f: 'g\n h\n", 'a[1][0]': 'i' },
  ],
  ['a: { y: 1, Y: 2 }', { 'a.y': '1', 'a.Y': '2' }],
  ['a: |\n  Total\u00a0: 5', { a: 'Total\u00a0: 5\n' }],
  ['a: !!float 3', { a: '3' }],
  ['a.b=5', { document: 'a.b=5' }],
])('reads %j as SnakeYAML does', (text, values) => {
  expect(valuesOf(text)).toEqual(values);
});

it.each(['a:\n  b: {\n  c: 1\nd: 2', "a: 'b\nc: d", 'a: !!float x', 'a: |\n  b\nc\u00a0: d'])(
  'still refuses %j',
  (text) => {
    expect(() => valuesOf(text)).toThrow(/^a\.yml:\d: /);
  },
);

describe('text that is not UTF-8', () => {
  const line = (start: string, hex: string) => Buffer.concat([Buffer.from(start), Buffer.from(hex, 'hex')]);

  it.each([
    ['b6a9b5a5', 'GBK'],
    ['cac7', 'GBK'],
    ['928d95b6', 'Shift-JIS'],
  ])('is refused in a value, as %s in %s, and harmless in a comment', (hex, encoding) => {
    expect(() => valuesOf(line('a: 1\nb: ', hex))).toThrow(`a.yml:2: this text seems to be in ${encoding}`);
    expect(() => valuesOf(line('b=', hex), 'a.properties')).toThrow(encoding);
    expect(valuesOf(line('a: 1 # ', hex))).toEqual({ a: '1' });
  });

  it.each(['Größe', 'informações', 'à côté', 'hääyö', '«été»'])('is read as Latin-1 in %s', (word) => {
    expect(valuesOf(Buffer.from(`a: ${word}`, 'latin1'))).toEqual({ a: word });
  });
});

it('warns of a document that has no keys, and repeats none of it', () => {
  expect(settingsOf('password:hunter2').review({ owned: [] })).toEqual([
    expect.stringMatching(
      /yml:1: nothing here is read; expected lines of "key: value", with a space after the colon\.$/,
    ),
  ]);
});
