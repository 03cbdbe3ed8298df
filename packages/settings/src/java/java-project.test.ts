import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { complaintsOf } from '../../testing/settings';
import { loadSettings } from '..';
import { javaSourcesBeside } from './java-sources';

const SETTINGS = 'edge/src/main/resources/application.yml';
const text = (key: string) => ({ key, type: 'text', about: '' }) as const;

it("fills in Maven's tokens from the project's own pom, its usual profile and its parent", () => {
  const folder = folderWith({
    'pom.xml': '<project><properties><team>shop</team></properties></project>',
    'edge/pom.xml': `<?xml version="1.0"?><project xmlns="x">
      <parent><artifactId>all</artifactId><version>\${team}-2</version><relativePath/></parent>
      <!-- <artifactId>old</artifactId> -->
      <dependencies><dependency><artifactId>library</artifactId></dependency></dependencies>
      <artifactId>edge</artifactId>
      <profiles>
        <profile><properties><stage>prod</stage></properties></profile>
        <profile><activation><activeByDefault>true</activeByDefault></activation><properties><stage>dev</stage></properties></profile>
      </profiles>
    </project>`,
    [SETTINGS]: 'spring.profiles.active: @stage@\nall: @project.artifactId@ @project.version@ @team@ ann@a.test@',
  });
  const settings = loadSettings({ config: join(folder, SETTINGS), args: [], env: {} });
  expect([settings.profiles, settings.read({ all: text('all') })]).toEqual([
    ['dev'],
    { all: 'edge shop-2 shop ann@a.test@' },
  ]);
});

it('passes over a name that nothing fills in, and refuses any other such value', () => {
  const settings = loadSettings({
    cwd: folderWith({ 'application.yml': 'spring.application.name: @a@\nb: @b@' }),
    args: [],
    env: {},
  });
  expect(settings.read({ name: text('spring.application.name') })).toEqual({});
  expect(complaintsOf(settings)).toEqual([expect.stringContaining('which no pom.xml fills in')]);
  expect(() => settings.read({ b: text('b') })).toThrow('Java build');
});

it('finds the role and the parts in code, but not in comments, imports or tests', () => {
  const folder = folderWith({
    'edge/build.gradle': '',
    [SETTINGS]: '',
    'edge/src/main/java/a/Main.java':
      'import a.RouteLocator;\n// @EnableEurekaServer\n@EnableZuulProxy class Main { /* GlobalFilter */ }',
    'edge/src/main/java/a/Log.java': 'class Log extends ZuulFilter {}',
    'edge/src/main/kotlin/Login.kt':
      'val open = "/a/**"\nclass Login : GlobalFilter { val header = "Authorization" } // */',
    'edge/src/test/java/Test.java': '@EnableWebSecurity class Test {}',
  });
  expect(javaSourcesBeside(join(folder, SETTINGS))).toMatchObject({
    roles: ['gateway'],
    parts: [
      { file: 'src/main/java/a/Log.java', what: 'a ZuulFilter', isSecurity: false },
      { file: 'src/main/kotlin/Login.kt', what: 'a GlobalFilter that seems to check callers', isSecurity: true },
    ],
  });
});

it("points out the settings in a project's top folder, until they are read too", () => {
  const folder = folderWith({ 'edge/pom.xml': '', [SETTINGS]: 'a: 1', 'edge/config/application.yml': 'a: 2' });
  const load = (...args: string[]) => loadSettings({ config: join(folder, SETTINGS), args, env: {} });
  const remedy = `--spring.config.additional-location=${join(folder, 'edge/config')}`;
  expect(complaintsOf(load())).toEqual([expect.stringContaining(`is not read. To read both, add ${remedy}`)]);
  expect([complaintsOf(load(remedy)), load(remedy).read({ a: text('a') })]).toEqual([[], { a: '2' }]);
});

describe('the settings that replace Java', () => {
  const settingsFor = (code: string, files = {}) =>
    javaSourcesBeside(
      join(folderWith({ 'edge/pom.xml': '', [SETTINGS]: '', 'edge/src/main/java/A.java': code, ...files }), SETTINGS),
    ).parts;

  it("are Spring Security's rules in their order, and let nobody in where code decides", () => {
    const code = `static final String[] OPEN = { "/", "/a,b/**" };
      SecurityWebFilterChain chain() { return http.authorizeExchange(rules -> rules
        .pathMatchers(OPEN).permitAll()
        .pathMatchers(HttpMethod.POST, "/orders/{id}").hasAuthority("SCOPE_write")
        .pathMatchers("/admin/**").hasAnyRole("ADMIN", Roles.OWNER)
        .pathMatchers("/own/**").access(manager)
        .anyExchange().authenticated()).build(); }`;
    expect(settingsFor(code)).toMatchObject([
      {
        hasRoleRules: true,
        settings: [
          'rollcall.gateway.access:',
          "  - { paths: [/, '/a,b/**'], allow: anyone }",
          "  - { paths: ['/orders/{id}'], methods: [POST], scopes: [write] }",
          "  - { paths: [/admin/**], roles: [ADMIN, '<Roles.OWNER>'] }",
          '  - { paths: [/own/**], allow: nobody } # decided by code; say who may',
          '  - { paths: [/**], allow: authenticated }',
        ],
      },
    ]);
  });

  it.each([
    [
      'RouteLocator r() { return b.routes().route("a", r -> r.path("/a/**").filters(f -> f.stripPrefix(1).filter(own)).uri("lb://a")).route(r -> r.host("b").uri("lb://b")).build(); }',
      [
        '  - id: a',
        "    uri: 'lb://a'",
        '    predicates: [Path=/a/**]',
        "    filters: [StripPrefix=1, '<filter>']",
        '  - id: route-2',
        "    uri: 'lb://b'",
        '    predicates: [Host=b]',
      ],
    ],
    [
      'RouterFunction<ServerResponse> r() { return route("a").route(path("/a/**"), http()).filter(lb("a")).build(); }',
      ['  - id: a', "    uri: 'lb://a'", '    predicates: [Path=/a/**]'],
    ],
    [
      'RouterFunction<ServerResponse> r() { return route("a").GET("/a", http()).POST("/b", http()).before(uri("http://a")).after(addResponseHeader("X-A", "b, c")).build(); }',
      ['', '-2'].flatMap((suffix) => [
        `  - id: a${suffix}`,
        "    uri: 'http://a'",
        `    predicates: [${suffix ? 'Method=POST, Path=/b' : 'Method=GET, Path=/a'}]`,
        "    filters: ['<AddResponseHeader=X-A,b, c>', '<after>']",
      ]),
    ],
  ])('are the routes of %s', (code, lines) => {
    expect(settingsFor(code)[0].settings).toEqual([expect.stringMatching(/^spring.cloud.gateway.routes:/), ...lines]);
  });

  it("are Kotlin's rules too", () => {
    const code =
      'fun a(): SecurityWebFilterChain = http { authorize(pathMatchers(HttpMethod.DELETE, "/a/**"), hasRole("A"))\n authorize("/b", permitAll)\n authorize(anyExchange, authenticated) }';
    expect(settingsFor(code)[0].settings.slice(1)).toEqual([
      '  - { paths: [/a/**], methods: [DELETE], roles: [A] }',
      '  - { paths: [/b], allow: anyone }',
      '  - { paths: [/**], allow: authenticated }',
    ]);
  });

  it('name a correlation header, a Base64 secret, a front end and webjars', () => {
    const code = 'String NAME = "X-Correlation-Id"; Key key = Keys.hmacShaKeyFor(Decoders.BASE64.decode(secret));';
    const parts = settingsFor(code, {
      'edge/pom.xml': '<groupId>org.webjars</groupId>',
      'edge/src/main/resources/static/a.js': '',
    });
    expect(parts.map(({ what, settings }) => settings[0] ?? what)).toEqual([
      'rollcall.gateway.jwt.secret-base64: ${JWT_SECRET}',
      'rollcall.gateway.request-id-header: X-Correlation-Id',
      'webjars',
      expect.stringContaining('rollcall.gateway.static'),
    ]);
  });
});
