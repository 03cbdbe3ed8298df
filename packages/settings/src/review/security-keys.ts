import { isSlip, nearestName } from '@rollcall/core/text';
import { ANY_STEP, joinKey, parseKey, type Segment } from '../sources/keys';
import { matchesIn, type Property, type Source } from '../sources/property';

/** Fewer steps, such as `jwt.secret`, are the key of many a Java program's own. */
const MIN_TAIL_STEPS = 3;

/** The keys that decide who gets in. A slip in one opens a door, so it is looked for under any prefix. */
export class SecurityKeys {
  readonly #keys: { key: string; names: string[] }[];

  constructor(
    keys: readonly string[],
    private readonly sources: readonly Source[],
  ) {
    this.#keys = [...new Set(keys)].map((key) => ({ key, names: namesOf(parseKey(key)) }));
  }

  /** The one that an unknown key was probably meant to be. `above` is the key before it in its file. */
  meantBy(property: Property, above: Property | undefined): string | undefined {
    return this.#nearest(property) ?? (above && this.#indented(property, above));
  }

  /** In YAML, a key that has lost its indent leaves the section above it. */
  #indented({ segments, file = '' }: Property, above: Property): string | undefined {
    if (!/\.ya?ml$/i.test(file)) return undefined;
    const shared = segments.findIndex(({ name }, index) => name !== above.segments[index]?.name);
    for (let depth = above.segments.length; shared >= 0 && depth > shared; depth--) {
      const meant = [...above.segments.slice(0, depth), ...segments.slice(shared)];
      const names = namesOf(meant);
      const key = joinKey(meant);
      const isKnown = this.#keys.some((each) => each.names.join() === names.join());
      if (isKnown && !this.#isSet(key)) return key;
    }
    return undefined;
  }

  #nearest({ segments, text }: Property): string | undefined {
    const written = namesOf(segments);
    const whole = written.join('');
    const close = this.#keys.flatMap(({ key, names: general }) => {
      const names = general.map((name, index) => (name === ANY_STEP ? (written[index] ?? name) : name));
      const spelt = names.join('');
      const isMeant =
        isSlip(whole, spelt) ||
        endsInNearName(written, names) ||
        // As `user: password:secret` is, where YAML misses a space.
        (text !== '' && written.length > 1 && written.length < names.length && startsWith(general, written)) ||
        (isUnderOtherParent(written, names) && !this.#isSet(key));
      return isMeant ? { key, spelt } : [];
    });
    const best = nearestName(
      whole,
      close.map(({ spelt }) => spelt),
    );
    return (close.find(({ spelt }) => spelt === best) ?? close[0])?.key;
  }

  #isSet(key: string): boolean {
    return this.sources.some((source) => matchesIn(source, key).length > 0);
  }
}

/** Without the indexes of lists. */
function namesOf(segments: readonly Segment[]): string[] {
  return segments.flatMap(({ name }) => (/^\d+$/.test(name) ? [] : name));
}

function startsWith(names: readonly string[], start: readonly string[]): boolean {
  return start.every((name, index) => names[index] === name);
}

function endsInNearName(written: readonly string[], names: readonly string[]): boolean {
  return (
    written.length === names.length &&
    startsWith(written, names.slice(0, -1)) &&
    nearestName(written.at(-1) ?? '', names.slice(-1)) !== undefined
  );
}

/** As a slip in indentation gives. Under `server`, the same steps are also those of Spring's other servers. */
function isUnderOtherParent(written: readonly string[], names: readonly string[]): boolean {
  const tail = names.slice(-MIN_TAIL_STEPS);
  return names[0] !== 'server' && tail.length >= MIN_TAIL_STEPS && startsWith(written.toReversed(), tail.toReversed());
}
