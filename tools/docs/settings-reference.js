// The page docs/reference/settings-keys.md, from the schemas that the code reads.
const { join } = require('node:path');
const prettier = require('prettier');
const SECTIONS = require('./sections');

const root = join(__dirname, '..', '..');

/** What stands before the keys of a schema that is read once for each client or command. */
const PREFIXES = {
  GIT_SETTINGS: 'spring.cloud.config.server.git.',
  SVN_SETTINGS: 'spring.cloud.config.server.svn.',
  NATIVE_SETTINGS: 'spring.cloud.config.server.native.',
  VAULT_SETTINGS: 'spring.cloud.config.server.vault.',
  RIBBON_SETTINGS: '[<client>.]ribbon.',
  PROTECTION_SETTINGS: 'rollcall.balancer.<client>.',
  TRIP_SETTINGS: 'niws.loadbalancer.<client>.',
  ZONE_SETTINGS: 'ZoneAwareNIWSDiscoveryLoadBalancer.<client>.',
  COMMAND_SETTINGS: 'hystrix.command.<name>.',
  POOL_SETTINGS: 'hystrix.threadpool.<name>.',
  COLLAPSER_SETTINGS: 'hystrix.collapser.<name>.',
  SPRING_GATEWAY_SETTINGS: 'spring.cloud.gateway.',
  SERVLET_SETTINGS: 'spring.cloud.gateway.server.webmvc.',
  SOURCE_SETTINGS: '<client>.ribbon.',
  TIME_LIMITER_SETTINGS: 'resilience4j.timelimiter.instances.<name>.',
  CIRCUIT_SETTINGS: 'resilience4j.circuitbreaker.instances.<name>.',
  BULKHEAD_SETTINGS: 'resilience4j.bulkhead.instances.<name>.',
  FEIGN_SETTINGS: 'spring.cloud.openfeign.client.config.<client>.',
};

function rowsOf({ key, aliases = [], type, choices, fields, about }, prefix = '') {
  const code = (text) => `\`${text}\``;
  const kind = choices ? choices.map(code).join(', ') : type;
  const also = aliases.length > 0 ? ` Also ${aliases.map(code).join(', ')}.` : '';
  // Fields with no text of their own repeat keys that are listed elsewhere.
  const listed = Object.values(fields ?? {});
  const nested = (listed.every((field) => field.about) ? listed : []).flatMap((field) =>
    rowsOf(field, `${prefix}${key}${type === 'named' ? '.<name>' : '[n]'}${field.key && '.'}`),
  );
  return [`| ${code(prefix + key)} | ${kind} | ${about}${also} |`, ...nested];
}

function sectionOf([title, modules]) {
  const schemas = modules.flatMap((path) =>
    Object.entries(require(join(root, path))).filter(([name]) => name.endsWith('_SETTINGS')),
  );
  const rows = schemas.flatMap(([name, schema]) =>
    Object.values(schema).flatMap((setting) => rowsOf(setting, PREFIXES[name])),
  );
  return [`## ${title}`, '', '| Key | Type | Meaning |', '|---|---|---|', ...rows].join('\n');
}

module.exports = async function settingsPage() {
  const introduction =
    '# Settings keys\n\nThis page lists every key that Rollcall reads, and is generated from the code by `npm run docs`. Use it to look up a\nkey or its default. [Settings](settings.md) explains files, spellings and types.';
  const text = await prettier.format([introduction, ...Object.entries(SECTIONS).map(sectionOf)].join('\n\n'), {
    parser: 'markdown',
  });
  return { file: 'settings-keys.md', text };
};
