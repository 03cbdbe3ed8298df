import { inParallel } from '../lib/fleet.js';

/** Runs `batch` for a time to warm up and for as long again, and prints the figures of the second. It counts its errors. */
export async function printTimed(seconds, size, batch) {
  let figures;
  for (let pass = 0; pass < 2; pass++) {
    const [cpu, startMs] = [process.cpuUsage(), performance.now()];
    let [calls, errors] = [0, 0];
    for (; performance.now() - startMs < seconds * 1000; calls += size) errors += await batch();
    const { user, system } = process.cpuUsage(cpu);
    const elapsedMs = performance.now() - startMs;
    figures = {
      perSecond: (1000 * calls) / elapsedMs,
      cpuUs: (user + system) / calls,
      residentMb: process.memoryUsage.rss() / 2 ** 20,
      errors,
    };
  }
  console.log(JSON.stringify(figures));
  process.exit(0);
}

/** A batch of calls, so many at once, each of which says whether its result was right. */
export function batchOf(size, width, isRight) {
  return async () => {
    let errors = 0;
    await inParallel(size, width, async (index) => void ((await isRight(index)) || errors++));
    return errors;
  };
}
