import { setImmediate as nextTurn } from 'node:timers/promises';

/** How much is encoded between two turns of the event loop: a millisecond or two of work. */
export const PAGE_BYTES = 64 * 1024;
/** Pieces below this cost more to write one by one than to copy. */
const SMALL_BYTES = 4 * 1024;

/** A document in pages. Joining them would double its memory. */
export type Body = readonly Buffer[];

/** Text as pages, with a turn of the event loop after each, so that heartbeats are answered in between. */
export async function bodyFrom(pieces: Iterable<string>): Promise<Body> {
  const body: Buffer[] = [];
  let page: string[] = [];
  let length = 0;
  for (const piece of pieces) {
    page.push(piece);
    length += piece.length;
    if (length < PAGE_BYTES) continue;
    body.push(Buffer.from(page.join('')));
    [page, length] = [[], 0];
    await nextTurn();
  }
  body.push(Buffer.from(page.join('')));
  return body;
}

export function byteLengthOf(body: Body): number {
  return body.reduce((sum, { length }) => sum + length, 0);
}

/** The same bytes, with each run of small pieces in one buffer. */
export function compacted(body: Body): Body {
  const result: Buffer[] = [];
  const run: Buffer[] = [];
  const endRun = (): void => {
    if (run.length > 0) result.push(Buffer.concat(run.splice(0)));
  };
  for (const piece of body) {
    if (piece.length < SMALL_BYTES) run.push(piece);
    else {
      endRun();
      result.push(piece);
    }
  }
  endRun();
  return result;
}
