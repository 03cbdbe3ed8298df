import { spawnSync } from 'node:child_process';
import { openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { node, ROOT } from '@rollcall/testing/processes';

it.each([
  ['ends', ''],
  ['exits', 'process.exit(3)'],
  ['crashes', "throw new Error('broken')"],
])('has written every line, in order, when the program %s', (_how, ending) => {
  const program = `const logger = require('@rollcall/service').createLogger('orders');
    logger.info({}, 'first');
    setImmediate(() => { logger.info({}, 'second'); logger.error({}, 'third'); ${ending} });`;
  const { stdout } = spawnSync(process.execPath, ['-e', program], { cwd: ROOT, encoding: 'utf8' });
  const lines = stdout.trim().split('\n');
  expect(lines.map((line) => JSON.parse(line).msg)).toEqual(['first', 'second', 'third']);
});

it('leaves a linked package importable when the output is a pipe', () => {
  const program = `import { createLogger } from '@rollcall/service';
    createLogger('orders');
    console.error(typeof (await import('@rollcall/core')).RollcallError);`;
  const args = ['--input-type=module', '-e', program];
  expect(spawnSync(process.execPath, args, { cwd: ROOT, encoding: 'utf8' }).stderr).toBe('function\n');
});

/** Logs more than the buffer holds, says so on standard error, and then ends as told. */
function flood(ending: string, before = '') {
  const program = node([
    '-e',
    `const { Service } = require('@rollcall/service');
    const { logger, metrics } = new Service({ name: 'orders', app() {} });
    ${before}
    (async () => {
      for (let n = 0; n < 6000; n++) {
        logger.info({ n, path: 'é'.repeat(500) }, 'Request');
        if (n === 5900) logger.warn({}, 'Trouble');
        if (n % 10 === 0) await new Promise(setImmediate);
      }
      console.error(await metrics.getSingleMetricAsString('rollcall_log_lines_dropped_total'));
      ${ending}
    })();`,
  ]);
  program.child.stdout.pause();
  return program;
}

it.each([
  ['goes on', 'setInterval(() => {}, 1000)', ''],
  ['crashes', "throw new Error('broken')", ''],
  ['has had a child', '', "require('child_process').execSync('true', { stdio: 'inherit' });"],
])('waits for no reader, drops access lines first, and counts them, when the program %s', async (_how, ...parts) => {
  const program = flood(...parts);
  const dropped = await program.until(() => Number(/kind="access"} (\d+)/.exec(program.stderr)[1]));
  program.child.stdout.resume();
  await program.until(() => expect(program.stdout).toContain('Log lines were dropped'));
  const { logs } = program;
  const kept = logs.filter(({ msg }) => msg === 'Request').map(({ n }) => n);
  expect(program.stderr).toContain('kind="other"} 0');
  expect(kept).toEqual(Array.from({ length: 6000 - dropped }, (_, n) => n));
  expect(logs.slice(-2)).toMatchObject([{ msg: 'Trouble', droppedLines: dropped - 99 }, { droppedLines: 99 }]);
});

it('writes every line to a file, and to a process manager that collects the output', () => {
  const file = join(folderWith(), 'out.log');
  const program = `const logger = require('@rollcall/service').createLogger('orders');
    for (let n = 0; n < 50; n++) setTimeout(() => { logger.info({}, 'line'); if (n === 49) throw 1; }, n);`;
  spawnSync(process.execPath, ['-e', program], { cwd: ROOT, stdio: ['ignore', openSync(file, 'w'), 'ignore'] });
  const managed = `process.stdout.write = (text) => process.stderr.write(text); ${program}`;
  const { stderr } = spawnSync(process.execPath, ['-e', managed], { cwd: ROOT, encoding: 'utf8' });
  for (const text of [readFileSync(file, 'utf8'), stderr]) expect(text.match(/"msg":"line"/g)).toHaveLength(50);
});
