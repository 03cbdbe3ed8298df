import { unescape } from 'node:querystring';
import { withoutPathParameters } from '@rollcall/wire/messages';

/** A path with nothing in it that two servers could read differently. */
const PLAIN = /^(?!.*\/\/)[a-z0-9_~/.-]*$/;
const MAX_DECODINGS = 3;
/** Only a doubled slash that a stripped prefix can bring to the front matters, and those come early. */
const MAX_DOUBLED_SLASHES = 8;

/** Segments as patterns see them: none empty, decoded, and without matrix parameters. */
export interface Segments {
  readonly texts: readonly string[];
  /** As the caller wrote them. */
  readonly raws: readonly string[];
  readonly endsInSlash: boolean;
  /** The texts are in lower case, and are to be compared without regard to case. */
  readonly isFolded: boolean;
}

/** A path as routes match it, and as some upstream might take it instead. Guards hold against `everyReading`. */
export class RequestPath {
  readonly segments: Segments;
  /** Decoded over and over, split at backslashes and encoded slashes, trimmed, and in lower case. */
  readonly lenient: Segments;
  /** `lenient` first. Then, for a URL parser that takes `//host/path` apart, without what follows a doubled slash. */
  readonly readings: readonly Segments[];
  readonly isPlain: boolean;
  #everyReading: readonly Segments[] | undefined;

  constructor(readonly text: string) {
    this.isPlain = PLAIN.test(text);
    const endsInSlash = text.length > 1 && text.endsWith('/');
    if (this.isPlain) {
      const texts = segmentsOfPlain(text);
      this.segments = { texts, raws: texts, endsInSlash, isFolded: false };
      this.lenient = { texts, raws: texts, endsInSlash: false, isFolded: true };
      this.readings = [this.lenient];
      return;
    }
    const raws = withoutEmpty(text.split('/').map(withoutParameters));
    this.segments = { texts: raws.map((raw) => unescape(raw)), raws, endsInSlash, isFolded: false };
    const parts = lenientParts(text);
    const afterDoubled = parts.flatMap((part, index) => (index > 1 && part && !parts[index - 1] ? index : []));
    this.lenient = folded(parts);
    this.readings = [
      this.lenient,
      ...afterDoubled.slice(0, MAX_DOUBLED_SLASHES).map((index) => folded(parts.toSpliced(index, 1))),
    ];
  }

  /** `segments`, `readings`, and those of servers that ignore case and tidy less than `lenient` does, as express does. */
  get everyReading(): readonly Segments[] {
    if (this.#everyReading) return this.#everyReading;
    const untidied = this.isPlain ? [] : [this.segments.texts, this.text.split('/').map((raw) => unescape(raw))];
    const caseless = untidied.map((texts) => folded(texts.map((each) => each.toLowerCase())));
    return (this.#everyReading = [this.segments, ...this.readings, ...caseless]);
  }

  /** For logs and traces, as a parameter may be a session id. */
  get withoutParameters(): string {
    return this.isPlain ? this.text : withoutPathParameters(this.text);
  }

  get hasDotSegment(): boolean {
    return this.lenient.texts.some((text) => text === '.' || text === '..');
  }
}

/** Segments as the front of a path that is safe in a link, and in a header that is a list. */
export function plainPrefix(raws: readonly string[]): string {
  return raws.map((raw) => `/${raw.replace(/[,\\]/g, encodeURIComponent)}`).join('');
}

export function withoutParameters(raw: string): string {
  const mark = raw.indexOf(';');
  return mark < 0 ? raw : raw.slice(0, mark);
}

/** Every request comes by here, and `split` takes several times as long. */
function segmentsOfPlain(path: string): string[] {
  const texts: string[] = [];
  for (let start = 0; start < path.length;) {
    const slash = path.indexOf('/', start);
    const end = slash < 0 ? path.length : slash;
    if (end > start) texts.push(path.slice(start, end));
    start = end + 1;
  }
  return texts;
}

function withoutEmpty(parts: readonly string[]): string[] {
  return parts.filter((part) => part !== '');
}

function folded(parts: readonly string[]): Segments {
  const texts = withoutEmpty(parts);
  return { texts, raws: texts, endsInSlash: false, isFolded: true };
}

function lenientParts(path: string): string[] {
  let decoded = path;
  for (let turn = 0; turn < MAX_DECODINGS; turn++) decoded = unescape(decoded);
  return decoded
    .toLowerCase()
    .split(/[/\\]/)
    .map((part) => part.replace(/[;?#\0].*/s, '').trim());
}
