// The page docs/reference/settings-keys.md, from the declarations that the code reads.
const { hasSwitch } = require('../../packages/core/dist/options/read-options');
const prettier = require('prettier');
const { sentenceOf, tables } = require('./declarations');
const SECTIONS = require('./sections');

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

function rowsOf({ key, aliases = [], type, choices, fields, about }, prefix = '') {
  const code = (text) => `\`${text}\``;
  const kind = choices ? choices.map(code).join(', ') : type;
  const also = aliases.length > 0 ? ` Also ${aliases.map(code).join(', ')}.` : '';
  // Fields with no text of their own repeat keys that are listed elsewhere.
  const inner = Object.values(fields ?? {});
  const nested = (inner.every((field) => field.about) ? inner : []).flatMap((field) =>
    rowsOf(field, `${prefix}${key}${type === 'named' ? '.<name>' : '[n]'}${field.key && '.'}`),
  );
  return [`| ${code(prefix + key)} | ${kind} | ${about}${also} |`, ...nested];
}

function rowsOfOption(option, prefix = '') {
  if (option.key === undefined) return [];
  const key = prefix + option.key.replace('[<client>]', '.<client>');
  const about = sentenceOf(option);
  if (option.fields) {
    const { kind: guard, fields } = option;
    return [
      ...(hasSwitch(option, key) ? rowsOf({ key: `${key}.enabled`, type: 'boolean', about }) : []),
      ...Object.values(fields).flatMap((field) => rowsOfOption(field, key && `${key}.`)),
      ...Object.values(guard?.settings ?? {}).flatMap((setting) => rowsOf(setting)),
    ];
  }
  if (!about) throw new Error(`The option for ${key} needs a comment.`);
  return rowsOf({ ...option, key, type: option.inSeconds ? 'integer, in seconds' : option.type, about });
}

function rowsOfTable({ name, table }) {
  const rowsOfEach = name.endsWith('_SETTINGS') ? rowsOf : rowsOfOption;
  return Object.values(table).flatMap((declared) =>
    name in PREFIXES || !underPrefix.has(declared) ? rowsOfEach(declared, PREFIXES[name]) : [],
  );
}

function sections() {
  const paths = Object.values(SECTIONS).flat();
  const rowsByPath = new Map(paths.map((path) => [path, []]));
  const longestFirst = paths.toSorted((a, b) => b.length - a.length);
  const listed = new Set();
  for (const table of tables) {
    // One option may be part of several tables.
    for (const row of rowsOfTable(table).filter((each) => !listed.has(each))) {
      const rows = rowsByPath.get(longestFirst.find((path) => table.file.startsWith(path)));
      if (!rows) throw new Error(`${table.file} declares keys, so tools/docs/sections.js must give it a heading.`);
      rows.push(row);
      listed.add(row);
    }
  }
  return Object.entries(SECTIONS).map(([title, own]) => {
    const rows = own.flatMap((path) => rowsByPath.get(path));
    return [`## ${title}`, '', '| Key | Type | Meaning |', '|---|---|---|', ...rows.sort()].join('\n');
  });
}

module.exports = async function settingsPage() {
  const introduction =
    '# Settings keys\n\nThis page lists every key that Rollcall reads, and is generated from the code by `npm run docs`. Use it to look up a\nkey or its default. [Settings](settings.md) explains files, spellings and types.';
  const text = await prettier.format([introduction, ...sections()].join('\n\n'), {
    parser: 'markdown',
  });
  return { file: 'settings-keys.md', text };
};
