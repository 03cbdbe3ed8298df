import fc from 'fast-check';
import { Sender } from 'ws';
import { Frames } from './frames';

it('finds the end of every frame, however the bytes are cut up', () => {
  const frame = fc.record({ size: fc.constantFrom(0, 1, 125, 126, 65_535, 65_536), mask: fc.boolean() });
  fc.assert(
    fc.property(fc.array(frame), fc.array(fc.constantFrom(1, 2, 3, 9, 70_000), { minLength: 1 }), (written, cuts) => {
      const frames = written.map(({ size, mask }) =>
        Buffer.concat(Sender.frame(Buffer.alloc(size, 0x88), { fin: true, opcode: 2, mask })),
      );
      const [bytes, follower, ends] = [Buffer.concat(frames), new Frames(), []];
      for (let start = 0, turn = 0; start < bytes.length; turn++) {
        const chunk = bytes.subarray(start, start + (turn < 200 ? cuts[turn % cuts.length] : 30_000));
        for (let offset = 0; offset < chunk.length;) {
          offset = follower.advance(chunk, offset);
          if (follower.isBetween) ends.push(start + offset);
        }
        start += chunk.length;
      }
      let end = 0;
      expect([ends, follower.hasClosed]).toEqual([frames.map(({ length }) => (end += length)), false]);
    }),
  );
});
