import { quote } from '@rollcall/core/errors';
import { describeNumeric, type NumericSetting, parseNumeric } from '@rollcall/core/settings';
import { commaItems } from '@rollcall/core/text';
import { LONGEST_TIMER_MS } from '@rollcall/core/time';

/**
 * The `OTEL_*` variables, read as OpenTelemetry's specification says: an empty one is unset, a word may be in any case,
 * and a value that cannot be used gets a warning and counts as unset. Names are given without the prefix.
 */
export class Variables {
  constructor(
    private readonly env: NodeJS.ProcessEnv,
    private readonly warn: (message: string) => void,
  ) {}

  text(name: string): string | undefined {
    return this.env[`OTEL_${name}`]?.trim() || undefined;
  }

  choice<const Word extends string>(name: string, words: readonly Word[]): Word | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : this.#wordOf(name, text, words);
  }

  /** Undefined if no item of the list is known. */
  choices<const Word extends string>(name: string, words: readonly Word[]): Word[] | undefined {
    const known = commaItems(this.text(name) ?? '').flatMap((item) => this.#wordOf(name, item, words) ?? []);
    return known.length > 0 ? [...new Set(known)] : undefined;
  }

  number(name: string, kind: NumericSetting = { type: 'integer' }): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const value = parseNumeric(text, kind);
    if (value === undefined) this.#ignore(name, text, describeNumeric(kind));
    return value;
  }

  /** Zero stands for no limit. */
  timeoutMs(name: string): number | undefined {
    const ms = this.number(name);
    return ms === 0 ? LONGEST_TIMER_MS : ms;
  }

  #wordOf<Word extends string>(name: string, text: string, words: readonly Word[]): Word | undefined {
    const word = words.find((each) => each === text.toLowerCase());
    if (word === undefined) this.#ignore(name, text, `one of ${words.join(', ')}`);
    return word;
  }

  #ignore(name: string, text: string, expected: string): void {
    this.warn(`OTEL_${name} has ${quote(text)}, which is ignored; expected ${expected}.`);
  }
}
