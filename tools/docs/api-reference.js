// The pages of docs/reference/api, from the built types.
const { mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { basename, join } = require('node:path');
const { libraries, ROOT } = require('../release/workspaces');
const { sentenceOf, tables } = require('./declarations');

const NOTE =
  'This page is generated from the types by `npm run docs`. Times are in milliseconds unless a name says otherwise.';

const LAYOUT = {
  plugin: ['typedoc-plugin-markdown'],
  router: 'module',
  readme: 'none',
  flattenOutputFiles: true,
  hidePageHeader: true,
  hideBreadcrumbs: true,
  // One option's comment may build on the one before it.
  sort: ['source-order'],
  useCodeBlocks: true,
  useHTMLAnchors: true,
  expandObjects: true,
  expandParameters: true,
  disableSources: true,
  excludeExternals: true,
  excludeProtected: true,
  interfacePropertiesFormat: 'table',
  classPropertiesFormat: 'table',
  typeAliasPropertiesFormat: 'table',
  typeDeclarationFormat: 'table',
  propertyMembersFormat: 'table',
  parametersFormat: 'table',
  tableColumnSettings: { hideInherited: true, hideModifiers: true, hideOverrides: true },
  logLevel: 'Error',
};

/** Every option must say what it does, or at least what its default is. */
function unexplainedIn(project) {
  const hasText = (reflection) => Boolean(reflection?.comment);
  return project.children
    .flatMap(({ children = [] }) => children)
    .filter(({ name }) => name.endsWith('Options'))
    .flatMap(({ children = [] }) => children)
    .filter((option) => ![option, option.signatures?.[0], option.type?.declaration?.signatures?.[0]].some(hasText))
    .map((option) => option.getFriendlyFullName());
}

/** The option that a property of a built `.d.ts` file stands for, if it is in a table of options. */
function optionAt(property) {
  const name = property?.parent?.parent?.name?.text;
  const source = property
    ?.getSourceFile()
    .fileName.replace('/dist/', '/src/')
    .replace(/\.d\.ts$/, '.ts');
  return tables.find((each) => each.name === name && source.endsWith(each.file))?.table[property.name.text];
}

async function pages(scratch) {
  const { Application, Comment, Converter } = await import('typedoc');
  const entryPoints = libraries().map(({ folder }) => join(folder, 'dist/index.d.ts'));
  const typeRoots = [join(ROOT, 'node_modules/@types')];
  const compilerOptions = { target: 'es2023', module: 'node16', types: ['node'], typeRoots, strict: true };
  const [tsconfig, out] = [join(scratch, 'tsconfig.json'), join(scratch, 'pages')];
  writeFileSync(tsconfig, JSON.stringify({ compilerOptions, files: entryPoints }));
  const app = await Application.bootstrapWithPlugins({
    ...LAYOUT,
    entryPoints,
    tsconfig,
    out,
    skipErrorChecking: true,
  });
  app.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, reflection) => {
    const option = optionAt(context.getSymbolFromReflection(reflection)?.declarations?.[0]);
    const text = option && sentenceOf(option);
    if (text) reflection.comment = new Comment([{ kind: 'text', text }]);
  });
  const project = await app.convert();
  for (const library of project.children) library.name = library.name.replace('/dist', '');
  const unexplained = unexplainedIn(project);
  if (unexplained.length > 0) throw new Error(`These options need a comment:\n${unexplained.join('\n')}`);
  await app.generateOutputs(project);
  return libraries().map(({ folder }) => {
    const file = `${basename(folder)}.md`;
    const text = readFileSync(join(out, file), 'utf8');
    // Comments in the source name a library by its own package, and the manual by its entry in the root package.
    const shown = text.replace(/^# (.*)/, `# rollcall/$1\n\n${NOTE}`).replaceAll('`@rollcall/', '`rollcall/');
    return { file: `api/${file}`, text: shown };
  });
}

module.exports = function apiPages() {
  const scratch = mkdtempSync(join(tmpdir(), 'rollcall-reference-'));
  return pages(scratch).finally(() => rmSync(scratch, { recursive: true }));
};
