import { spawnSync } from 'node:child_process';
import { ROOT } from '@rollcall/testing';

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
