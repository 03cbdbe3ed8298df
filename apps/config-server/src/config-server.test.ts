import { join } from 'node:path';
import { cipherFrom } from '@rollcall/config';
import { messagesOf } from '@rollcall/core/settings';
import { checkServer } from '@rollcall/server';
import { loadSettings } from '@rollcall/settings';
import { folderWith } from '@rollcall/testing/files';
import * as program from '.';

const SERVER = 'spring.cloud.config.server';
const GIT = `${SERVER}.git.uri: ./repository`;
const NATIVE = 'spring.profiles.active: native';
const RESOURCES = 'src/main/resources';

/** As `rollcall check` reads a project, going on after a bad value. */
async function findings(text: string, files: Record<string, string> = {}) {
  const config = join(folderWith({ [`${RESOURCES}/application.yml`]: text, ...files }), RESOURCES);
  const errors: string[] = [];
  const note = (error: unknown) => void errors.push((error as Error).message);
  const review = await checkServer(
    program,
    loadSettings({ config, args: [], env: {}, cipherFrom, onInvalid: note }),
  ).catch(note);
  return [
    ...new Set([
      ...errors,
      ...(['error', 'warning'] as const).flatMap((level) => messagesOf(review?.findings ?? [], level)),
    ]),
  ];
}
const matching = (patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));

it.each([
  [`${GIT}\n${SERVER}.native.search-locations: file:///\${UNSET}`, []],
  [`${NATIVE}\n${SERVER}: { git.timeout: soon, native.search-locations: 'classpath:/apps' }`, []],
  [`${GIT}\n${SERVER}.git.timeout: soon`, [/timeout is "soon"/]],
  [`${SERVER}.git.uri: \${UNSET}`, [/uses \$\{UNSET\}/, /No repository is named/]],
  [`${GIT}\n${SERVER}.git.password: '{cipher}00'`, [/password cannot be decrypted/]],
  [`${GIT}\n${SERVER}.git: { password: '', private-key: '', passphrase: '' }`, []],
  [`${SERVER}.composite: [{ type: git, uri: ./a, password: ENC(00) }]`, [/password is not valid/, /is encrypted/]],
  [`${GIT}\n${SERVER}.git.repos.a: { uri: ./a, passphrase: ENC(00) }`, [/passphrase is not valid/, /is encrypted/]],
  [`${GIT}\n${SERVER}.monitor.github.webhook-secret: '{cipher}00'`, [/webhook-secret cannot be decrypted/]],
  [`${GIT}\n${SERVER}.bootstrap: true`, [/bootstrap cannot be true, as the server takes no settings from its repo/]],
  [`${GIT}\n${SERVER}.encrypt.plainTextEncrypt: true`, [/plainTextEncrypt cannot be true/]],
  [`${GIT}\n${SERVER}.reverse-location-order: true`, [/reverse-location-order cannot be true/]],
  [`${GIT}\n${SERVER}.git.clone-submodules: true`, [/git.clone-submodules cannot be true/]],
  [`${GIT}\n${SERVER}.git.repos.a: { uri: ./a, clone-submodules: true }`, [/a.clone-submodules cannot be true/]],
  [`${SERVER}.composite: [{ type: git, uri: ./a, clone-submodules: true }]`, [/clone-submodules cannot be true/]],
  [`${NATIVE}\n${SERVER}.native.last-label-wins: false`, [/last-label-wins cannot be false/]],
  [`${GIT}\n${SERVER}: { git.clone-submodules: false, native.last-label-wins: false }`, []],
  [`${GIT}\nspring.profiles.active: git,secret-manager`, [/asks for secret-manager/]],
  [`${GIT}\n${SERVER}.bootstrap: false\nserver.context-path: /old`, []],
  [`${NATIVE}\n${SERVER}.native.search-locations: classpath:\\apps\\all`, []],
  [`${NATIVE}\n${SERVER}.native.search-locations: ./absent`, [/would not start on this machine.*no folder at/]],
  [`${SERVER}: { composite: [{ type: vault }], vault.authentication: KUBERNETES }`, [/needs kubernetes.role/]],
  [`${SERVER}: { composite: [{ type: vault, authentication: KUBERNETES }], vault.kubernetes.role: a }`, []],
  [`${SERVER}: { composite: [{ type: vault, token: own }], vault.authentication: KUBERNETES }`, []],
])('judges %j', async (text, expected) => {
  expect(await findings(text, { [`${RESOURCES}/apps/all/orders.yml`]: 'a: 1' })).toEqual(matching(expected));
});

it.each([
  ['spring.rabbitmq.host: broker', '', [/\(spring.rabbitmq\).*Bus is not served/]],
  ['management.endpoints.web.exposure.include: health, bus-refresh', '', [/\(the endpoint bus-refresh\)/]],
  ['', '<artifactId>spring-cloud-starter-bus-kafka</artifactId>', [/\(a dependency of its project\)/]],
  ['', '<!-- spring-cloud-starter-bus-kafka -->', []],
  ['spring.kafka.client-id: a\nspring.cloud.bus.enabled: true', '', [/Bus is not served/]],
  ['spring.kafka.client-id: a\nspring.cloud.bus.enabled: false', '', []],
])('tells from %j and a pom of %j whether the Bus is lost', async (text, pom, expected) => {
  expect(await findings(`${GIT}\n${text}`, { 'pom.xml': pom })).toEqual(matching(expected));
});

it("names the apps' files that lie beside its settings, which Spring would serve", async () => {
  const own = { [`${RESOURCES}/bootstrap.yml`]: 'a: 1', [`${RESOURCES}/application-prod.yml`]: 'a: 1' };
  const beside = { ...own, [`${RESOURCES}/orders.yml`]: 'a: 1' };
  const served = { [`${RESOURCES}/config/billing.yml`]: 'a: 1' };
  expect(await findings(NATIVE, beside)).toEqual(matching([/needs search-locations.*files there \("orders.yml"\)/]));
  expect(await findings(NATIVE, { ...beside, ...served })).toEqual(matching([/serves only .*, and not "orders.yml";/]));
  expect(await findings(NATIVE, { ...own, ...served })).toEqual([]);
});
