// The options and settings that the source declares. Sentences come from the source's comments, and all else from the build.
const { readdirSync, readFileSync } = require('node:fs');
const { join, relative, sep } = require('node:path');
const ts = require('typescript');
const { projectsIn, ROOT } = require('../release/workspaces');

const DECLARATION = /^export const (\w+_OPTIONS|\w+_SETTINGS|GUARDS)\b/gm;
const UNITS = {
  duration: { min: 60_000, s: 1_000, ms: 1 },
  size: { MB: 1024 * 1024, KB: 1024, bytes: 1 },
};

/** Every exported table of options or settings, in the order of the files' paths. */
const tables = [];
const comments = new Map();

function noteComments(path, text, built) {
  const { statements } = ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true);
  for (const { name, initializer } of statements.flatMap((each) => each.declarationList?.declarations ?? [])) {
    for (const property of (built[name.text] && initializer?.properties) ?? []) {
      const comment = ts.getTextOfJSDocComment(property.jsDoc?.at(-1).comment);
      if (comment) comments.set(built[name.text][property.name.text], comment.replace(/\s+/g, ' '));
    }
  }
}

for (const { folder } of [...projectsIn('packages'), ...projectsIn('apps')]) {
  for (const file of readdirSync(join(folder, 'src'), { recursive: true }).sort()) {
    if (!/(?<!\.test)\.ts$/.test(file)) continue;
    const path = join(folder, 'src', file);
    const text = readFileSync(path, 'utf8');
    const names = Array.from(text.matchAll(DECLARATION), ([, name]) => name);
    if (names.length === 0) continue;
    const built = require(join(folder, 'dist', file.replace(/ts$/, 'js')));
    noteComments(path, text, built);
    for (const name of names)
      tables.push({ file: relative(ROOT, path).replaceAll(sep, '/'), name, table: built[name] });
  }
}

/** Undefined for a default that only the option's comment can describe, such as a function. */
function shownDefault({ type, default: value, isOn }) {
  if (isOn !== undefined) return isOn ? 'on' : 'off';
  if (value === Infinity) return 'no limit';
  if (typeof value === 'number') {
    const [unit, size = 1] = (value && Object.entries(UNITS[type] ?? {}).find(([, each]) => value % each === 0)) || [];
    return [(value / size).toLocaleString('en', { maximumFractionDigits: 9 }), unit].join(' ').trim();
  }
  if (typeof value === 'boolean') return String(value);
  if (value === '' || value?.length === 0) return undefined;
  if (typeof value === 'string') return `\`${value}\``;
  return Array.isArray(value) ? value.map((item) => `\`${item}\``).join(', ') : undefined;
}

/** What the manual says of an option: its comment, and its default. */
function sentenceOf(option) {
  const comment = comments.get(option);
  const shown = shownDefault(option);
  return comment && (shown ? `${comment} Default: ${shown}.` : comment);
}

module.exports = { sentenceOf, tables };
