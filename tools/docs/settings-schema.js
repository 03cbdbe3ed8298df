// The JSON Schema with which editors complete application.yml. It refuses only values that no server would take. It allows
// unknown keys, as a file also holds the program's own, and Spring's other spellings of ours.
const prettier = require('prettier');
const { tables } = require('./declarations');
const { keysOfTable } = require('./keys');

const [ANY_NAME, ANY_ITEM] = ['<name>', '[n]'];
const OPTIONAL_CLIENT = '[<client>.]';

/** Any value may also be empty, hold a placeholder, or be encrypted. */
const orText = (type, pattern) => ({
  anyOf: [{ type: [type, 'null'] }, { type: 'string', pattern: `^\\s*(${pattern})?\\s*$|\\$\\{|\\{cipher\\}|^@.*@$` }],
});
const inAnyCase = (words) => words.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`);
const KINDS = {
  boolean: { anyOf: [...orText('boolean', inAnyCase('true|false|on|off|yes|no|1|0')).anyOf, { enum: [0, 1] }] },
  number: orText('number', '[-+]?[.\\d].*'),
  scalar: { type: ['string', 'number', 'boolean', 'null'] },
};
const KIND_BY_TYPE = {
  boolean: 'boolean',
  integer: 'number',
  'integer, in seconds': 'number',
  number: 'number',
  duration: 'scalar',
  size: 'scalar',
  choice: 'scalar',
};

function treeOf(keys) {
  const root = { children: new Map() };
  for (const entry of keys) {
    const forms = entry.key.startsWith(OPTIONAL_CLIENT)
      ? ['', `${ANY_NAME}.`].map((front) => entry.key.replace(OPTIONAL_CLIENT, front))
      : [entry.key];
    for (const form of forms) {
      let node = root;
      for (const step of form.replace(/<\w+>/g, ANY_NAME).replaceAll(ANY_ITEM, `.${ANY_ITEM}`).split('.')) {
        if (!node.children.has(step)) node.children.set(step, { children: new Map() });
        node = node.children.get(step);
      }
      node.entry ??= entry;
    }
  }
  return root;
}

/** YAML may nest a key or write it with dots, in any mix, so each level lists all that lies below it. */
function* below({ children }, front = []) {
  for (const [step, child] of children) {
    if (step === ANY_NAME || step === ANY_ITEM) continue;
    yield [...front, step];
    yield* below(child, [...front, step]);
  }
}

function define(node, path, definitions) {
  const nameOf = (...steps) => [...path, ...steps].join('.').replace(/[<>[\]]/g, '_');
  const refer = (...steps) => ({ $ref: `#/definitions/${nameOf(...steps)}` });
  for (const [step, child] of node.children) definitions[nameOf(step)] = define(child, [...path, step], definitions);
  const { about, type, choices } = node.entry ?? {};
  const kind = node.children.size === 0 ? KIND_BY_TYPE[type] : undefined;
  const properties = Array.from(below(node), (steps) => [steps.join('.'), refer(...steps)]);
  return {
    description: about,
    allOf: kind && [{ $ref: `#/definitions/_${kind}` }],
    examples: choices,
    properties: properties.length > 0 ? Object.fromEntries(properties) : undefined,
    additionalProperties: node.children.has(ANY_NAME) ? refer(ANY_NAME) : undefined,
    items: node.children.has(ANY_ITEM) ? refer(ANY_ITEM) : undefined,
  };
}

module.exports = async function settingsSchema() {
  const keys = tables.flatMap(keysOfTable).sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key)));
  const definitions = Object.fromEntries(Object.entries(KINDS).map(([kind, schema]) => [`_${kind}`, schema]));
  const schema = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: "Rollcall's settings",
    ...define(treeOf(keys), [], definitions),
    definitions,
  };
  return {
    file: 'settings.schema.json',
    text: await prettier.format(JSON.stringify(schema), { parser: 'json', printWidth: 120 }),
  };
};
