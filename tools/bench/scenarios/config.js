import { alternate } from '../lib/compare.js';
import { serveGit } from '../lib/git-host.js';
import { SCRATCH, serve } from '../lib/processes.js';
import { printTable, printTarget } from '../lib/report.js';
import { rollcall, serveJava } from '../lib/servers.js';

const GIT = 'spring.cloud.config.server.git';
const PROFILES = ['', '-dev', '-test', '-staging', '-prod'];
const CLIENTS = 200;
const TURN_MS = 3_000;
const WARM_UP_TURNS = 5;

/** A folder for each app, with five files of twenty keys in it. */
function filesOf(folders, edition = 0) {
  const keys = (name) => Array.from({ length: 20 }, (_, key) => `key-${key}: ${name} ${edition}\n`).join('');
  const names = Array.from({ length: folders }, (_, app) =>
    PROFILES.map((each) => `team-${app}/app-${app}${each}.yml`),
  );
  return Object.fromEntries(['application.yml', ...names.flat()].map((name) => [name, keys(name)]));
}

async function isRight({ server, folders, edition }, turn) {
  const app = turn % folders;
  const { propertySources } = await (await fetch(`${server.url}/app-${app}/prod`)).json();
  const values = propertySources.map(({ source }) => source['key-0']);
  return values.length === 3 && values[0] === `team-${app}/app-${app}-prod.yml ${edition}`;
}

async function start(isJava, folders, settings = {}) {
  const host = await serveGit(filesOf(folders));
  const all = { [`${GIT}.uri`]: host.uri, [`${GIT}.search-paths`]: '*', ...settings };
  const flags = Object.entries(all).map(([key, value]) => `--${key}=${value}`);
  const server = isJava
    ? await serveJava('config-server', '/app-0/prod', (url) => ({
        ...all,
        [`${GIT}.basedir`]: `${SCRATCH}/copy-${new URL(url).port}`,
      }))
    : await serve((port) => rollcall('config-server', `--port=${port}`, ...flags), '/app-0/prod');
  const name = `${isJava ? "Spring's server" : 'Rollcall'}, ${folders.toLocaleString('en')} folders`;
  return { name, server, host, folders, edition: 0 };
}

/** One request after another, for a hundred apps in turn. */
async function oneByOne(contender, ms) {
  const [startMs, beforeMs] = [performance.now(), contender.server.cpuMs({ withChildren: true })];
  let [requests, errors] = [0, 0];
  while (performance.now() - startMs < ms) if (!(await isRight(contender, requests++ % 100))) errors++;
  const cpuMs = (contender.server.cpuMs({ withChildren: true }) - beforeMs) / requests;
  return { cpuMs, residentMb: contender.server.residentMb(), errors };
}

/** Every file has just changed, so the server has nothing at hand. */
async function together(contender, clients) {
  contender.host.push(filesOf(contender.folders, ++contender.edition));
  const startMs = performance.now();
  const answers = await Promise.all(
    Array.from({ length: clients }, (_, turn) => isRight(contender, turn).catch(() => false)),
  );
  return { seconds: (performance.now() - startMs) / 1000, errors: answers.filter((right) => !right).length };
}

export async function config(plan) {
  const sizes = [plan.scaled(100), plan.scaled(1_000)];
  const kinds = plan.withJava ? [false, true] : [false];
  const turnMs = plan.scaled(TURN_MS);
  const steady = [];
  // With a fetch for each request, that would be most of the cost, and would hide the search.
  for (const isJava of kinds)
    for (const folders of sizes) steady.push(await start(isJava, folders, { [`${GIT}.refresh-rate`]: 3_600 }));
  for (const contender of steady) await oneByOne(contender, WARM_UP_TURNS * turnMs);
  const costs = await alternate(steady, plan.rounds, (contender) => oneByOne(contender, turnMs));
  const columns = { cpuMs: 'CPU ms a request', residentMb: 'Memory MB', errors: 'Errors' };
  printTable("Settings from git with search-paths '*', between fetches", columns, costs);
  printTarget('CPU at ten times the folders', costs[1].cpuMs / costs[0].cpuMs, 2);
  for (const { server } of steady) await server.stop();

  const waits = [];
  for (const isJava of kinds) {
    const contender = await start(isJava, sizes[1]);
    // Spring's server takes minutes over each.
    const rounds = isJava ? 1 : plan.rounds;
    waits.push(...(await alternate([contender], rounds, () => together(contender, plan.scaled(CLIENTS)))));
  }
  printTable(
    `${CLIENTS} clients that start together after a push`,
    { seconds: 'Last served, s', errors: 'Errors' },
    waits,
  );
  printTarget('Seconds until all are served', waits[0].seconds, 3);
}
