// The page docs/reference/settings-keys.md.
const prettier = require('prettier');
const { tables } = require('./declarations');
const { keysOfTable } = require('./keys');
const SECTIONS = require('./sections');

function rowOf({ key, aliases, type, choices, about }) {
  const code = (text) => `\`${text}\``;
  const kind = choices ? choices.map(code).join(', ') : type;
  const also = aliases.length > 0 ? ` Also ${aliases.map(code).join(', ')}.` : '';
  return `| ${code(key)} | ${kind} | ${about}${also} |`;
}

function sections() {
  const paths = Object.values(SECTIONS).flat();
  const rowsByPath = new Map(paths.map((path) => [path, []]));
  const longestFirst = paths.toSorted((a, b) => b.length - a.length);
  const listed = new Set();
  for (const table of tables) {
    // One option may be part of several tables.
    for (const row of keysOfTable(table)
      .map(rowOf)
      .filter((each) => !listed.has(each))) {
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
