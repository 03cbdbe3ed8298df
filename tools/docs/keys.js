// Every settings key in full, from the declarations that the code reads.
const { hasSwitch } = require('../../packages/core/dist/options/read-options');
const { sentenceOf, tables } = require('./declarations');

/** What stands before the keys of a table that is read once for each client or command. */
const PREFIXES = {
  GIT_OPTIONS: 'spring.cloud.config.server.git.',
  GIT_SETTINGS: 'spring.cloud.config.server.git.',
  SVN_OPTIONS: 'spring.cloud.config.server.svn.',
  SVN_SETTINGS: 'spring.cloud.config.server.svn.',
  DIRECTORY_OPTIONS: 'spring.cloud.config.server.native.',
  NATIVE_SETTINGS: 'spring.cloud.config.server.native.',
  VAULT_OPTIONS: 'spring.cloud.config.server.vault.',
  VAULT_SETTINGS: 'spring.cloud.config.server.vault.',
  RIBBON_SETTINGS: '[<client>.]ribbon.',
  TUNING_OPTIONS: 'hystrix.command.<name>.',
  COMMAND_SETTINGS: 'hystrix.command.<name>.',
  POOL_TUNING_OPTIONS: 'hystrix.threadpool.<name>.',
  POOL_SETTINGS: 'hystrix.threadpool.<name>.',
  COLLAPSER_TUNING_OPTIONS: 'hystrix.collapser.<name>.',
  SPRING_GATEWAY_SETTINGS: 'spring.cloud.gateway.',
  SERVLET_SETTINGS: 'spring.cloud.gateway.server.webmvc.',
  SOURCE_SETTINGS: '<client>.ribbon.',
  TIME_LIMITER_SETTINGS: 'resilience4j.timelimiter.instances.<name>.',
  CIRCUIT_SETTINGS: 'resilience4j.circuitbreaker.instances.<name>.',
  BULKHEAD_SETTINGS: 'resilience4j.bulkhead.instances.<name>.',
  CLIENT_OPTIONS: 'spring.cloud.openfeign.client.config.<client>.',
  FEIGN_SETTINGS: 'spring.cloud.openfeign.client.config.<client>.',
};

/** What has only the end of a key, and is listed under the table or the group that gives the rest. */
const underPrefix = new Set(
  tables.flatMap(({ name, table }) =>
    Object.values(table).flatMap((declared) => [
      ...(name in PREFIXES ? [declared] : []),
      ...(declared.resolve && declared.key !== undefined ? Object.values(declared.fields ?? {}) : []),
    ]),
  ),
);

function keysOf({ key, aliases = [], type, choices, fields, about }, prefix = '') {
  // Fields with no text of their own repeat keys that are listed elsewhere.
  const inner = Object.values(fields ?? {});
  const nested = (inner.every((field) => field.about) ? inner : []).flatMap((field) =>
    keysOf(field, `${prefix}${key}${type === 'named' ? '.<name>' : '[n]'}${field.key && '.'}`),
  );
  return [{ key: prefix + key, aliases, type, choices, about }, ...nested];
}

function keysOfOption(option, prefix = '') {
  if (option.key === undefined) return [];
  const key = prefix + option.key.replace('[<client>]', '.<client>');
  const about = sentenceOf(option);
  if (option.fields) {
    const { kind: guard, fields } = option;
    return [
      ...(hasSwitch(option, key) ? keysOf({ key: `${key}.enabled`, type: 'boolean', about }) : []),
      ...Object.values(fields).flatMap((field) => keysOfOption(field, key && `${key}.`)),
      ...Object.values(guard?.settings ?? {}).flatMap((setting) => keysOf(setting)),
    ];
  }
  if (!about) throw new Error(`The option for ${key} needs a comment.`);
  return keysOf({ ...option, key, type: option.inSeconds ? 'integer, in seconds' : option.type, about });
}

function keysOfTable({ name, table }) {
  const keysOfEach = name.endsWith('_SETTINGS') ? keysOf : keysOfOption;
  return Object.values(table).flatMap((declared) =>
    name in PREFIXES || !underPrefix.has(declared) ? keysOfEach(declared, PREFIXES[name]) : [],
  );
}

module.exports = { keysOfTable };
