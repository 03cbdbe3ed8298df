/** The system's monotonic clock, so that times from different processes can be compared. */
export const nowMs = () => Number(process.hrtime.bigint()) / 1e6;

/** In a child: answers the parent's questions by name, and ends when the parent does. */
export function answerParent(handlers) {
  process.on('disconnect', () => process.exit());
  process.on('message', async ({ key, name, argument }) =>
    process.send({ key, answer: await handlers[name](argument) }),
  );
}

/** In the parent: gives a function that asks a launched child. Questions fail if the child ends. */
export function askerOf({ child, exited, output }) {
  const waiting = new Map();
  const ended = () => new Error(`${child.spawnargs.join(' ')} ended:\n${output()}`);
  let lastKey = 0;
  child.on('message', ({ key, answer }) => {
    waiting.get(key).resolve(answer);
    waiting.delete(key);
  });
  exited.then(() => waiting.forEach(({ reject }) => reject(ended())));
  return (name, argument) =>
    new Promise((resolve, reject) => {
      waiting.set(++lastKey, { resolve, reject });
      child.send({ key: lastKey, name, argument }, (error) => error && reject(ended()));
    });
}
