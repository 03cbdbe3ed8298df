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
