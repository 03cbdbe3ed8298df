type Cleanup = () => unknown;

const afterTest: Cleanup[] = [];
const afterFile: Cleanup[] = [];
let isInTest = false;

/** Undoes something when the test ends or, if it was done in `beforeAll`, when the file does. Last in, first out. */
export function defer(cleanup: Cleanup): void {
  (isInTest ? afterTest : afterFile).push(cleanup);
}

async function runAll(cleanups: Cleanup[]): Promise<void> {
  const results = [];
  while (cleanups.length > 0) results.push(...(await Promise.allSettled([Promise.resolve().then(cleanups.pop())])));
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

beforeEach(() => {
  isInTest = true;
});

afterEach(async () => {
  jest.useRealTimers();
  isInTest = false;
  await runAll(afterTest);
});

afterAll(() => runAll(afterFile));
