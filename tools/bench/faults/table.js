import { count, greatest, isFailed, isRepeated, isSlow, seconds } from './measures.js';

const COLUMNS = ['Calls', 'Failed', 'Over 1 s', 'Repeated', 'Set aside', 'Time to recover'];

/** Calls that leave later than this show a machine too busy for the figures to be trusted. */
const MOST_LATE_MS = 300;

export function verdictOf({ result, error }) {
  if (error) return `**broken**: ${error.message.split('\n')[0]}`;
  const { calls, met, misses } = result;
  const verdict = [
    ...(misses.length > 0 ? [`**missed**: ${misses.join('; ')}`] : []),
    ...(met.length > 0 ? [`${misses.length > 0 ? 'Held' : 'met'}: ${met.join('; ')}`] : []),
  ].join('. ');
  const lateMs = greatest(calls.map((call) => call.lateMs));
  return lateMs > MOST_LATE_MS ? `${verdict} (busy machine: calls left up to ${seconds(lateMs)} late)` : verdict;
}

/** Says how they failed, as in "12 (9 × 502, 3 × gave up)". */
function failuresOf(calls) {
  const causes = calls.filter(isFailed).map(({ error, status }) => error ?? status);
  const kinds = [...new Set(causes)].map((kind) => `${count(causes, (cause) => cause === kind)} × ${kind}`);
  return causes.length === 0 ? 0 : `${causes.length} (${kinds.join(', ')})`;
}

function figuresOf({ isSlowByDesign }, { calls, setAside, recoveryMs }) {
  const recovery = recoveryMs === Infinity ? 'not seen' : seconds(recoveryMs);
  return [
    calls.length,
    failuresOf(calls),
    isSlowByDesign ? '–' : count(calls, isSlow),
    count(calls, isRepeated),
    setAside,
    recoveryMs === undefined ? '–' : recovery,
  ];
}

/** Prints a table for each scenario, with a row for each contender. */
export function printResults(trials) {
  const line = (cells) => console.log(`| ${cells.join(' | ')} |`);
  trials.forEach((trial, index) => {
    const { name, by, scenario, result } = trial;
    if (name !== trials[index - 1]?.name) {
      console.log(`\n### ${scenario.title} (\`${name}\`)\n`);
      line(['', ...COLUMNS, 'Target']);
      line(['---', ...COLUMNS.map(() => '--:'), '---']);
    }
    line([by, ...(result ? figuresOf(scenario, result) : COLUMNS.map(() => '–')), verdictOf(trial)]);
  });
}
