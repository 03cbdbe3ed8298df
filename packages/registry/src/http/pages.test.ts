import { bodyFrom, compacted, PAGE_BYTES } from './pages';

it('lets the event loop turn between pages, and loses no byte in making or compacting them', async () => {
  let turns = 0;
  let turning;
  const count = () => (turning = setImmediate(() => (turns++, count())));
  count();
  const pieces = Array.from({ length: 100 }, (_, index) => String(index).padEnd(PAGE_BYTES / 10, 'é'));
  const body = await bodyFrom(pieces);
  clearImmediate(turning);
  expect(turns).toBeGreaterThanOrEqual(9);
  const small = ['a', 'b'].map((text) => Buffer.from(text));
  const joined = compacted([...small, ...body, ...small]);
  expect(Buffer.concat(joined).toString()).toBe(`ab${pieces.join('')}ab`);
  expect(joined[1]).toBe(body[0]);
});
