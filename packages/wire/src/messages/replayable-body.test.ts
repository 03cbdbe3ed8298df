import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { ReplayableBody } from './replayable-body';

const bodyOf = (maxKeptBytes: number) => new ReplayableBody(Readable.from(['one ', 'two ', 'three']), maxKeptBytes);

it('gives a later try the whole body, however much the first had taken', async () => {
  const body = bodyOf(100).keep();
  await body.chunks().next();
  expect([await text(body.chunks()), await text(body.chunks())]).toEqual(['one two three', 'one two three']);
});

it.each([
  ['is larger than its limit', bodyOf(8).keep()],
  ['was not told to keep anything', bodyOf(100)],
])('is sent once if it %s, and a second try fails rather than send a part', async (_why, body) => {
  expect([body.canReplay, await text(body.chunks()), body.canReplay]).toEqual([true, 'one two three', false]);
  await expect(text(body.chunks())).rejects.toThrow('given up');
});

it('fails the earlier try once a later one has begun', async () => {
  const body = bodyOf(100).keep();
  const first = body.chunks();
  await first.next();
  body.chunks();
  await expect(first.next()).rejects.toThrow('given up');
});

it('keeps its own copy, as a source may fill one buffer again and again', async () => {
  async function* source() {
    const reused = Buffer.alloc(1);
    for (const letter of 'abc') yield reused.fill(letter);
  }
  const body = new ReplayableBody(source(), 100).keep();
  await text(body.chunks());
  expect(await text(body.chunks())).toBe('abc');
});

it('fails every try with the error of its source', async () => {
  async function* source() {
    yield 'half';
    throw new Error('The disk has gone.');
  }
  const body = new ReplayableBody(source(), 100).keep();
  for (let tries = 0; tries < 2; tries++) await expect(text(body.chunks())).rejects.toThrow('The disk has gone.');
  expect(body.canReplay).toBe(false);
});
