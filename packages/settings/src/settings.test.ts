import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { complaintsOf } from '../testing/settings';
import { type LoadOptions, loadSettings } from '.';

function load(files: Record<string, string | Buffer>, options: LoadOptions = {}) {
  return loadSettings({ cwd: folderWith(files), args: [], env: {}, ...options });
}
const yaml = (text: string | Buffer, options?: LoadOptions) => load({ 'application.yml': text }, options);
const properties = (text: string | Buffer, options?: LoadOptions) => load({ 'application.properties': text }, options);

function read(settings: ReturnType<typeof load>, key: string, type = 'text', more = {}) {
  return settings.read({ value: { key, type, about: '', ...more } as never }).value;
}

describe('priority', () => {
  it('runs from flags through arguments, JSON, the environment and profile files to defaults', () => {
    const upTo = (count: number, value: string) =>
      Array.from({ length: count }, (_, index) => [`k${index + 1}`, value]);
    const file = (count: number, value: string) =>
      upTo(count, value)
        .map(([key]) => `a.${key}: ${value}`)
        .join('\n');
    const settings = load(
      {
        'application.yml': file(8, 'yaml'),
        'application.properties': file(7, 'properties'),
        'config/application.yml': file(6, 'config'),
        'application-dev.yml': file(5, 'profile'),
      },
      {
        flags: [{ name: '--k1', key: 'a.k1', value: 'flag' }],
        args: ['stray', '--verbose', '--a.k1=argument', '--a.k2=argument', '--spring.profiles.active=dev'],
        env: {
          SPRING_APPLICATION_JSON: JSON.stringify({ a: Object.fromEntries(upTo(3, 'json')) }),
          ...Object.fromEntries(upTo(4, 'environment').map(([key, value]) => [`A_${key.toUpperCase()}`, value])),
        },
        defaults: Object.fromEntries(upTo(9, 'default').map(([key, value]) => [`a.${key}`, value])),
      },
    );
    expect(
      upTo(9, '')
        .map(([key]) => read(settings, `a.${key}`))
        .join(' '),
    ).toBe('flag argument json environment profile config properties yaml default');
  });

  it('replaces a list whole, and merges a map', () => {
    const settings = yaml(
      'a:\n  list: [x, y, z]\n  map: { Keep: 1, myKey: 2, "[a/b]": 3, c/d: 4, e.f: 5, __proto__: 6 }',
      { env: { A_LIST_0: 'only', A_MAP_MYKEY: 'new', A_MAP_ZONE: 'z' } },
    );
    expect(read(settings, 'a.list', 'list')).toEqual(['only']);
    expect(Object.entries(read(settings, 'a.map', 'map')).join(' ')).toBe(
      'Keep,1 myKey,new a/b,3 cd,4 e.f,5 __proto__,6 zone,z',
    );
  });

  it('lets an import beat its importer, and survives a circle', () => {
    const settings = load({
      'application.yml': 'spring.config.import: [more/secret.properties, "optional:absent.yml"]\na: 1\nb: 1',
      'more/secret.properties': 'a=2\nspring.config.import=../application.yml',
    });
    expect([read(settings, 'a'), read(settings, 'b')]).toEqual(['2', '1']);
  });

  it('reads the named file and its profile files, and no others', () => {
    const settings = load(
      { 'x,y.yml': 'a: 1\nspring.profiles.active: p', 'x,y-p.properties': 'b=2', 'application.yml': 'c: 3' },
      { config: 'x,y.yml' },
    );
    expect(['a', 'b', 'c'].map((key) => read(settings, key))).toEqual(['1', '2', undefined]);
  });
});

describe('key spellings', () => {
  it.each(['a.my-key', 'a.myKey', 'a.my_key', 'A.MYKEY'])('%s in a file', (key) => {
    expect(read(properties(`${key}=v`), 'a.my-key')).toBe('v');
  });

  it.each(['A_MYKEY', 'A_MY_KEY', 'a_mykey', 'a.myKey'])('%s in the environment', (name) => {
    expect(read(load({}, { env: { [name]: 'v', A_MYKEY_80_TCP: 'other' } }), 'a.my-key')).toBe('v');
  });

  it('reads lists of objects from files and from the environment', () => {
    const fields = { name: { key: 'full-name', type: 'text' }, age: { key: 'age', type: 'integer' } };
    const expected = [{ name: 'x', age: 1 }, { name: 'y' }];
    expect(read(yaml('a.all:\n- fullName: x\n  age: 1\n- full-name: y'), 'a.all', 'objects', { fields })).toEqual(
      expected,
    );
    const env = { A_ALL_1_FULLNAME: 'y', A_ALL_0_FULL_NAME: 'x', A_ALL_0_AGE: '1' };
    expect(read(load({}, { env }), 'a.all', 'objects', { fields })).toEqual(expected);
  });
});

describe('values', () => {
  it.each([
    ['boolean', 'True', true],
    ['boolean', '"OFF"', false],
    ['boolean', 'yes', true],
    ['integer', '" 8080 "', 8080],
    ['integer', '1_000', 1000],
    ['integer', '0x10', 16],
    ['integer', '~', undefined],
    ['number', '.5', 0.5],
    ['duration', '1500', 1500],
    ['duration', '500ms', 500],
    ['duration', '5M', 300_000],
    ['duration', '1d', 86_400_000],
    ['duration', 'PT1H1M0.5S', 3_660_500],
    ['size', '2MB', 2_097_152],
    ['size', '512 kb', 524_288],
    ['list', 'a , b,c,', ['a', 'b', 'c']],
    ['list', '[]', undefined],
    ['text', '1.10', '1.10'],
    ['text', '0123', '0123'],
    ['text', '2020-01-01', '2020-01-01'],
    ['text', '"a\\tb # c"', 'a\tb # c'],
    ['text', '>\n  folded\n  text', 'folded text'],
  ])('reads the %s %s', (type, text, expected) => {
    expect(read(yaml(`a: ${text}`), 'a', type)).toEqual(expected);
  });

  it.each([
    ['integer', 'eighty', 'is "eighty"; expected a whole number from 0 to'],
    ['integer', '1.5', 'expected a whole number'],
    ['integer', '12:30', 'expected a whole number'],
    ['number', '0,85', 'expected a number'],
    ['boolean', 'maybe', 'expected true or false'],
    ['duration', '5 minutes', 'expected a duration such as'],
    ['size', '-1MB', 'expected a size such as'],
    ['text', '[1, 2]', 'takes a single value'],
    ['map', 'x', 'must hold keys and values'],
    ['file', 'absent.pem', 'It does not exist'],
  ])('refuses the %s %s with file, line and key', (type, text, expected) => {
    const attempt = () => read(yaml(`# note\na:\n  myKey: ${text}`), 'a.my-key', type);
    expect(attempt).toThrow(/application\.yml:3: a\.myKey/);
    expect(attempt).toThrow(expected);
  });

  it('names the variable or the flag at fault', () => {
    expect(() => read(load({}, { env: { A_B: 'x' } }), 'a.b', 'integer')).toThrow('environment: A_B is "x"');
    expect(() => read(load({}, { flags: [{ name: '--b', key: 'a.b', value: 'x' }] }), 'a.b', 'integer')).toThrow(
      'command line: --b is "x"',
    );
  });

  it('refuses a secret that came out empty', () => {
    expect(() => read(yaml('a: ${PASSWORD:}'), 'a', 'text', { secret: true })).toThrow('not empty');
  });

  it('follows anchors and merge keys', () => {
    const settings = yaml('base: &base { x: 1, y: 2 }\na:\n  y: 3\n  <<: *base');
    expect(read(settings, 'a', 'map')).toEqual({ x: '1', y: '3' });
  });

  it('takes quotes off a number in a properties file, and leaves them on text', () => {
    const settings = properties('a="8080" ');
    expect([read(settings, 'a', 'integer'), read(settings, 'a')]).toEqual([8080, '"8080"']);
  });

  it("reads Java's properties syntax", () => {
    const settings = properties(
      '! note\nm.a = 1\nm.b:2\nm.c 3\nm.d=x\\\n   y\nm.e=\\u00e9\\t\\\\\nm.f="#"\nm.a=last\nl[]=p, q',
    );
    expect(read(settings, 'm', 'map')).toEqual({ a: 'last', b: '2', c: '3', d: 'xy', e: 'é\t\\', f: '"#"' });
    expect(read(settings, 'l', 'list')).toEqual(['p', 'q']);
  });
});

describe.each([
  ['application.yml', 'a:\n  name: Zoë €\n  port: 1\n'],
  ['application.properties', 'a.name=Zoë €\na.port=1\n'],
])('%s as people save it', (name, text) => {
  it.each([
    ['with a byte-order mark', Buffer.from(`\ufeff${text}`)],
    ['in UTF-16 LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['in UTF-16 BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['with CRLF', Buffer.from(text.replaceAll('\n', '\r\n'))],
    ['with CR', Buffer.from(text.replaceAll('\n', '\r'))],
  ])('reads the same %s', (_how, bytes) => {
    expect(read(load({ [name]: bytes }), 'a', 'map')).toEqual({ name: 'Zoë €', port: '1' });
  });
});

describe('broken files', () => {
  const bomb = [
    'a: &a [1,1,1,1,1,1,1,1,1]',
    ...[...'bcdefgh'].map((name, index) => `${name}: &${name} [${Array(9).fill(`*${'abcdefg'[index]}`)}]`),
  ];
  it.each([
    ['a:\n\tpassword: hunter2', /yml:2: .*indent with spaces/],
    ['a: 1\na: hunter2', /yml:2: .*keep one/],
    ['a: 1\npassword: @hunter2', /yml:2: .*quotes/],
    ['a: 1\npassword: *hunter2', /yml:2: .*quote/],
    ['a: 1\npassword: !hunter2', /yml:2: .*quote/],
    ['a: 1\npassword: |hunter2', /yml:2: /],
    ['a: 1\npassword: "hunter2" x', /yml:2: /],
    ['a:\n\u00a0\u00a0b: 1', /yml:2: .*no-break/],
    ['a: &a { b: *a }', /nested more than/],
    [bomb.join('\n'), /expands to more than/],
    ['spring.config.import: absent.yml', /absent\.yml: .*does not exist/],
    ['spring.config.import: "vault://x"', /yml:1: .*only files/],
  ])('refuses %j, and repeats no value', (text, message) => {
    expect(() => yaml(text)).toThrow(message);
    expect(() => yaml(text)).not.toThrow('hunter2');
  });

  it('refuses a missing file, an unknown kind, an empty folder and a huge file', () => {
    expect(() => load({}, { config: 'absent.yml' })).toThrow('does not exist');
    expect(() => load({ 'a.txt': '' }, { config: 'a.txt' })).toThrow('must end in .yml');
    expect(() => load({}, { config: folderWith() })).toThrow('has no application.yml');
    const project = folderWith({ 'src/main/resources/application.yml': '' });
    expect(() => load({}, { config: project })).toThrow(/name \S+resources instead/);
    expect(() => yaml(Buffer.alloc(4 * 1024 * 1024 + 1, '#'))).toThrow('larger than');
  });

  it('takes a file with nothing in it', () => {
    expect(yaml('# nothing\n---\n').files).toEqual([expect.stringContaining(join('/', 'application.yml'))]);
  });
});

describe('profiles', () => {
  const documents = (key: string) =>
    `a: base\n---\n${key}: dev\na: dev\n---\n${key}: [prod, stage]\na: prod\n---\n${key}: default\na: none`;
  it.each(['spring.profiles', 'spring.config.activate.on-profile'])('choose documents by %s', (key) => {
    const under = (active: string) => read(yaml(documents(key), { env: { SPRING_PROFILES_ACTIVE: active } }), 'a');
    expect(['dev', 'stage', 'other', ''].map(under)).toEqual(['dev', 'prod', 'base', 'none']);
  });

  it('choose documents in a properties file', () => {
    const text =
      'spring.profiles.active=${P:x}\na=1\n#---\nspring.config.activate.on-profile=x\na=2\n# note\n#---\nb=2\n#---\nspring.profiles=y\na=3';
    expect(['a', 'b'].map((key) => read(properties(text), key))).toEqual(['2', '2']);
    expect(['a', 'b'].map((key) => read(properties(text, { env: { P: 'y' } }), key))).toEqual(['3', undefined]);
  });

  it.each([
    ['a & b', true],
    ['a & !b', false],
    ['c | (a & b)', true],
    ['!(a | c)', false],
  ])('take %s to be %s under a and b', (expression, holds) => {
    const settings = yaml(
      `spring.profiles.active: a , b\n---\nspring.config.activate.on-profile: "${expression}"\nhit: true`,
    );
    expect(read(settings, 'hit', 'boolean') ?? false).toBe(holds);
  });

  it('need every negated entry of the older key to hold', () => {
    expect(read(yaml('spring.profiles.active: a\n---\nspring.profiles: "!a,!b"\nhit: true'), 'hit')).toBeUndefined();
  });

  it('refuse an ambiguous expression, and a name that is a path', () => {
    expect(() => yaml('spring.config.activate.on-profile: a & b | c')).toThrow(/yml:1: .*brackets/);
    expect(() => yaml('spring.profiles.active: ../x')).toThrow(/yml:1: .*letters, digits/);
  });

  it('gain includes and groups, and the last one wins', () => {
    const files = Object.fromEntries(
      ['common', 'prod', 'db', 'eu'].map((name) => [`application-${name}.yml`, `a: ${name}`]),
    );
    const settings = load({
      ...files,
      'application.yml': 'spring.profiles:\n  active: eu,prod\n  include: common\n  group.prod: [db, prod]',
    });
    expect([settings.profiles, read(settings, 'a')]).toEqual([['common', 'eu', 'prod', 'db'], 'db']);
  });
});

describe('placeholders', () => {
  it.each([
    ['${b.my-key}/${PORT}', 'one/80'],
    ['${missing:http://x:1}', 'http://x:1'],
    ['x${missing:}y', 'xy'],
    ['${missing:${also.missing:${port}}}', '80'],
    ['${b.${which}}', 'one'],
    ['${chain}', 'one!'],
    ['\\${b.myKey} ${unclosed', '${b.myKey} ${unclosed'],
    ['${HOST_NAME:none}', 'none'],
    ['${random.int(1)} ${random.int[5,6]}', '0 5'],
  ])('turn %s into %s', (text, expected) => {
    const settings = yaml(`a: '${text}'\nb.myKey: one\nwhich: my_key\nchain: \${b.myKey}!`, {
      env: { PORT: '80', HOSTNAME: 'h' },
    });
    expect(read(settings, 'a')).toBe(expected);
  });

  it('draw a random value once for each key', () => {
    const settings = yaml('a: ${random.uuid} ${random.value} ${random.long}\nb: ${a}\nc: ${random.uuid}');
    expect(read(settings, 'a')).toMatch(/^[\da-f-]{36} [\da-f]{32} -?\d+$/);
    expect(read(settings, 'b')).toBe(read(settings, 'a'));
    expect(read(settings, 'a')).not.toContain(read(settings, 'c'));
  });

  it('fail only for a key that is read', () => {
    const doubling = Array.from({ length: 30 }, (_, index) => `d${index + 1}: \${d${index}}\${d${index}}`);
    const settings = yaml(
      ['fine: 1', 'a: ${nowhere}', 'b: ${c}', 'c: ${b}', 'r: ${random.int(0)}', 'd0: xx', ...doubling].join('\n'),
    );
    expect(read(settings, 'fine')).toBe('1');
    expect(() => read(settings, 'a')).toThrow('yml:2: a uses ${nowhere}, which is not set');
    expect(() => read(settings, 'b')).toThrow('refers to itself');
    expect(() => read(settings, 'r')).toThrow('write the range like');
    expect(() => read(settings, 'd30')).toThrow('grows beyond');
  });
});

describe('the review', () => {
  function warnings(text: string, env = {}) {
    const settings = yaml(text, { env });
    read(settings, 'app.server.max-size');
    read(settings, 'app.tokens', 'objects', { fields: { role: { key: 'role', type: 'text' } } });
    const rules = {
      owned: ['app'],
      foreign: ['app.other'],
      inert: { 'there is no cache': ['app.server.cache-size', 'app.cache'] },
    };
    return complaintsOf(settings, rules).map((warning) => warning.replace(/^.*application/, 'application'));
  }

  it.each([
    ['app.server.max-sise: 1', 'app.server.max-sise is not a known setting; did you mean app.server.max-size?'],
    [
      'app.elsewhere.deep.maxSize: 1',
      'app.elsewhere.deep.maxSize is not a known setting; did you mean app.server.max-size?',
    ],
    ['app.tokens: [{ rol: x }]', 'app.tokens[0].rol is not a known setting; did you mean app.tokens[0].role?'],
    ['app.unheard-of: 1', 'app.unheard-of is not a known setting.'],
  ])('warns of %s', (text, warning) => {
    expect(warnings(text)).toEqual([`application.yml:1: ${warning}`]);
  });

  it('says once what has no effect', () => {
    expect(warnings('app.server.cacheSize: 1\napp.cache.on: true\n---\napp.cache.on: false')).toEqual([
      'No effect here, as there is no cache: app.cache.on, app.server.cacheSize.',
    ]);
  });

  it("passes over others' keys, empty headings, and keys that a placeholder uses", () => {
    const text =
      'spring.datasource.url: ${UNSET}\napp.other.x: 1\napp.server:\napp.mine: 5\napp.server.max-size: ${app.mine}';
    expect(warnings(text, { APP_HOME: '/srv' })).toEqual([]);
  });

  it('warns of a near miss in the environment', () => {
    expect(warnings('', { APP_SERVER_MAXSISE: '1' })).toEqual([
      expect.stringContaining('APP_SERVER_MAXSISE is not a known'),
    ]);
  });
});
