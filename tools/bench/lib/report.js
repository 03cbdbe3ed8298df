const FIGURE = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });

/** A wrong reply fails the run. A slow one never does. */
export function printTable(title, columns, rows) {
  const line = (cells) => console.log(`| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n`);
  line(['', ...Object.values(columns)]);
  line(['---', ...Object.keys(columns).map(() => '--:')]);
  for (const row of rows) line([row.name, ...Object.keys(columns).map((key) => FIGURE.format(row[key]))]);
  console.log();
  if (rows.some(({ errors }) => errors > 0)) process.exitCode = 1;
}

let hasVerdicts = true;

/** The figures of a smoke run mean nothing. */
export function withoutVerdicts() {
  hasVerdicts = false;
}

export function printTarget(what, value, atMost) {
  if (!hasVerdicts) return;
  const verdict =
    atMost === undefined ? '' : ` (target ${FIGURE.format(atMost)}: ${value <= atMost ? 'met' : '**missed**'})`;
  console.log(`- ${what}: ${FIGURE.format(value)}${verdict}`);
}
