import { complaintsOf, settingsOf } from '../../testing/settings';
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
  it.each(['a: Größe', 'a: 1 # café', 'a: \xb6\xa9\xb5\xa5'])('is refused in YAML, as %j', (text) => {
    expect(() => valuesOf(Buffer.from(text, 'latin1'))).toThrow(/^a\.yml: .*not valid UTF-8; save it as UTF-8/);
  });

  it.each(['Größe', 'informações', 'à côté', 'hääyö', '«été»'])('is read as Latin-1 in properties, as %s', (word) => {
    expect(valuesOf(Buffer.from(`a=${word}`, 'latin1'), 'a.properties')).toEqual({ a: word });
  });

  it("has Windows' characters in properties", () => {
    expect(valuesOf(Buffer.from('a=\x80', 'latin1'), 'a.properties')).toEqual({ a: '€' });
  });

  it.each(['a.yml', 'a.properties'])('is refused in %s if it is UTF-16 with no mark', (file) => {
    expect(() => valuesOf(Buffer.from('a: 1', 'utf16le'), file)).toThrow(/^a\.\w+: .*save it as UTF-8/);
  });
});

it('keeps a replacement character that is written in UTF-8', () => {
  expect(valuesOf('a: \ufffd')).toEqual({ a: '\ufffd' });
});

it('warns of a document that has no keys, and repeats none of it', () => {
  expect(complaintsOf(settingsOf('password:hunter2'))).toEqual([
    expect.stringMatching(
      /yml:1: nothing here is read; expected lines of "key: value", with a space after the colon\.$/,
    ),
  ]);
});
