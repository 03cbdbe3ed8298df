/** Runs work in order, as much at once as fits in the capacity. Work that is heavier than the capacity runs alone. */
export async function runWeighted(work, capacity) {
  const running = new Map();
  const used = () => [...running.values()].reduce((sum, weight) => sum + weight, 0);
  for (const { weight, run } of work) {
    while (running.size > 0 && used() + weight > capacity) await Promise.race(running.keys());
    const done = run().finally(() => running.delete(done));
    running.set(done, weight);
  }
  await Promise.all(running.keys());
}
