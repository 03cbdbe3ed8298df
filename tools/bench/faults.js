// Puts real processes through faults, and through loads that only look like faults, and prints Markdown.
// Names choose scenarios and --by chooses contenders.
import { spawnSync } from 'node:child_process';
import { parseArgs } from 'node:util';
import { CONTENDERS } from './faults/contenders.js';
import { FAULTS } from './faults/fault-scenarios.js';
import { HARMLESS } from './faults/harmless-scenarios.js';
import { INNOCENT } from './faults/innocent-scenarios.js';
import { OVERLOADS } from './faults/overload-scenarios.js';
import { PARTIAL } from './faults/partial-scenarios.js';
import { runWeighted } from './faults/schedule.js';
import { printResults, verdictOf } from './faults/table.js';
import { runTrial } from './faults/trial.js';

const SCENARIOS = { ...FAULTS, ...PARTIAL, ...OVERLOADS, ...INNOCENT, ...HARMLESS };

function refuse(message) {
  console.error(message);
  process.exit(2);
}

function choose(names, known) {
  if (names.length === 0) return Object.keys(known);
  if (!names.every((name) => Object.hasOwn(known, name))) refuse(`Choose among ${Object.keys(known).join(', ')}.`);
  return [...new Set(names)];
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { by: { type: 'string' }, jobs: { type: 'string', default: '6' } },
});
const scenarios = choose(positionals, SCENARIOS);
const contenders = choose(values.by?.split(',') ?? [], CONTENDERS);
const jobs = Number(values.jobs);
if (!(Number.isInteger(jobs) && jobs >= 1 && jobs <= 32)) refuse('--jobs must be a whole number from 1 to 32.');
const missing = contenders.find((name) => CONTENDERS[name].isPeer && spawnSync(name, ['-v']).error);
if (missing) refuse(`Install ${missing}, or leave it out with --by gateway,client.`);

const trials = scenarios.flatMap((name) =>
  contenders
    .filter((by) => SCENARIOS[name].only?.includes(by) ?? true)
    .map((by) => ({
      name,
      by,
      scenario: SCENARIOS[name],
      contender: CONTENDERS[by],
    })),
);

// The longest go first, so that none is left running alone at the end. A weight is how many jobs a trial counts for.
const work = trials
  .toSorted((a, b) => Number(b.scenario.isLong ?? false) - Number(a.scenario.isLong ?? false))
  .map((trial) => ({
    weight: trial.scenario.weight ?? 1,
    async run() {
      try {
        trial.result = await runTrial(trial.scenario, trial.contender);
      } catch (error) {
        trial.error = error;
        console.error(error);
      }
      console.error(`${trial.name} by ${trial.by}: ${verdictOf(trial)}`);
    },
  }));
await runWeighted(work, jobs);

printResults(trials);
const hasMissed = ({ contender, result }) => !contender.isPeer && result.misses.length > 0;
if (trials.some((trial) => trial.error || hasMissed(trial))) process.exitCode = 1;
