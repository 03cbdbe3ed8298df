// Runs the benchmarks and prints Markdown. Names choose among them; --smoke runs each briefly, and checks its replies but not its speed.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpus, release, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { stopAll } from './lib/processes.js';
import { withoutVerdicts } from './lib/report.js';
import { balancer, breaker, client } from './scenarios/calls.js';
import { config } from './scenarios/config.js';
import { afterIdleness, browserHeaders, gateway, jwt, largeReplies, post, tls } from './scenarios/gateway.js';
import { heartbeats, million, startUp } from './scenarios/heartbeats.js';
import { grpc, http2 } from './scenarios/http2.js';
import { changes, fullList, stateFile } from './scenarios/large-apps.js';
import { mirror } from './scenarios/mirror.js';
import { propagation } from './scenarios/propagation.js';
import { reload } from './scenarios/reload.js';
import { reports } from './scenarios/reports.js';
import { scrape } from './scenarios/scrape.js';
import { stalls } from './scenarios/stalls.js';
import { tracing } from './scenarios/tracing.js';
import { webSockets } from './scenarios/web-sockets.js';

const SCENARIOS = {
  gateway,
  'browser-headers': browserHeaders,
  post,
  tls,
  jwt,
  scrape,
  tracing,
  http2,
  grpc,
  'after-idleness': afterIdleness,
  'large-replies': largeReplies,
  'web-sockets': webSockets,
  reload,
  heartbeats,
  reports,
  'start-up': startUp,
  propagation,
  stalls,
  changes,
  'full-list': fullList,
  'state-file': stateFile,
  million,
  mirror,
  config,
  client,
  breaker,
  balancer,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { smoke: { type: 'boolean' }, 'without-java': { type: 'boolean' } },
});
const unknown = positionals.find((name) => !(name in SCENARIOS));
const missing = ['wrk', 'h2load', 'nginx', 'taskset'].find((program) => spawnSync(program, ['-V']).error);
if (unknown || missing) {
  console.error(
    unknown ? `Choose among ${Object.keys(SCENARIOS).join(', ')}.` : `The benchmarks need Linux and ${missing}.`,
  );
  process.exit(2);
}

const plan = {
  isSmoke: values.smoke,
  withJava: !values.smoke && !values['without-java'],
  rounds: values.smoke ? 1 : 5,
  seconds: values.smoke ? 1 : 2,
  /** A size, which the smoke run cuts to a hundredth. */
  scaled: (size) => (values.smoke ? Math.ceil(size / 100) : size),
};
if (plan.isSmoke) withoutVerdicts();
if (plan.withJava)
  execFileSync(process.execPath, [new URL('../interop/prepare.js', import.meta.url).pathname, '--java-only'], {
    stdio: 'inherit',
  });
console.log(
  `Node.js ${process.versions.node}, Linux ${release()}, ${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB`,
);

for (const name of positionals.length > 0 ? positionals : Object.keys(SCENARIOS)) {
  try {
    await SCENARIOS[name](plan);
  } finally {
    await stopAll();
  }
}
