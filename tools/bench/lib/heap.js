import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

/** What this process still holds after a full collection. */
export function heapMb() {
  collect();
  return process.memoryUsage().heapUsed / 2 ** 20;
}
