const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

const ROOT = join(__dirname, '..', '..');

function projectAt(folder) {
  return { folder, ...JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) };
}

/** The manifests under `packages` or `apps`, each with its `folder`. */
function projectsIn(kind) {
  return readdirSync(join(ROOT, kind), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => projectAt(join(ROOT, kind, name)));
}

/** The packages that get a tarball. */
function published() {
  return projectsIn('packages').filter((project) => !project.private);
}

/** Those of them that users import. The rest are there because these need them. */
function libraries() {
  return published().filter(({ nx }) => !nx.tags.includes('support'));
}

function tarballOf({ name, version }) {
  return `${name.replace('@', '').replace('/', '-')}-${version}.tgz`;
}

/** A project and those of the others that it needs, however indirectly. */
function withSiblings(project, others) {
  const needed = others.filter(({ name }) => name in (project.dependencies ?? {}));
  return [...new Set([project, ...needed.flatMap((sibling) => withSiblings(sibling, others))])];
}

module.exports = { ROOT, libraries, projectAt, projectsIn, published, tarballOf, withSiblings };
