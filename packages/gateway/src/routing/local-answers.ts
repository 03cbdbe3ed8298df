import { commaItems } from '@rollcall/core/text';
import { Pattern, type RequestPath, type Variables } from '@rollcall/identity/paths';
import type { Answer } from '../request/answer';

const KEY = /^(?:([A-Za-z, ]+) )?(\/.*)$/s;

/** What `forward:` reaches. Each key is a path or a pattern, with any methods in front: `GET /owners/{id}`. */
export class LocalAnswers {
  readonly #all: { methods: string[] | undefined; pattern: Pattern; answer: Answer }[];

  constructor(byKey: Readonly<Record<string, Answer>> = {}) {
    this.#all = Object.entries(byKey)
      .map(([key, answer]) => {
        const [, written, path = key] = KEY.exec(key) ?? [];
        const methods = written === undefined ? undefined : commaItems(written.toUpperCase());
        return {
          methods: methods?.includes('GET') ? [...methods, 'HEAD'] : methods,
          pattern: new Pattern(path),
          answer,
        };
      })
      .sort((a, b) => Number(b.pattern.isLiteral) - Number(a.pattern.isLiteral));
  }

  /** With no answer, `methods` are those for which the path has one. */
  find(method: string, { segments }: RequestPath): { answer?: Answer; variables?: Variables; methods: string[] } {
    const methods: string[] = [];
    for (const { pattern, answer, methods: own } of this.#all) {
      const variables = pattern.match(segments);
      if (variables && (own?.includes(method) ?? true)) return { answer, variables, methods };
      if (variables) methods.push(...(own ?? []));
    }
    return { methods };
  }
}
