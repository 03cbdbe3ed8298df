// Users write expressions, and callers choose the text. JavaScript's own engine can take minutes over some pairs of the
// two, so RE2 runs them, in time that is in step with the text's length. It has no lookaround and no back-references.
// An expression with those stays with JavaScript's engine, and is stopped if it takes too long.
import { createContext, Script } from 'node:vm';
import { codeOf } from '@rollcall/core/errors';
import { RE2JS, RE2JSSyntaxException } from 're2js';

/** The fault is in the text, which a caller sent. */
export class SlowMatch extends Error {}

const MAX_CPU_MS = 50;
/** Each match is found quickly, but finding all of them may go over the same text again and again. */
const LONG_TEXT = 512;

export interface BoundedRegex {
  test(text: string): boolean;
  /** The groups of the first match, by number and under `groups` by name. */
  exec(text: string): RegExpExecArray | null;
  /** `template` is in JavaScript's form, with `$1` and `$<name>`. */
  replaceAll(text: string, template: string): string;
}

/** Its methods throw `SlowMatch` for a text that takes too long. */
export function boundedRegex(native: RegExp): BoundedRegex {
  const everywhere = new RegExp(native, `${native.flags}g`);
  const timed: BoundedRegex = {
    test: (text) => inTime(() => native.test(text)),
    exec: (text) => inTime(() => native.exec(text)),
    replaceAll: (text, template) => inTime(() => text.replace(everywhere, template)),
  };
  const compile = (): RE2JS => RE2JS.compile(RE2JS.translateRegExp(native));
  try {
    const linear = compile();
    return {
      test: (text) => linear.test(text),
      exec: (text) => (linear.test(text) ? (linear.exec(text) as RegExpExecArray | null) : null),
      replaceAll(text, template) {
        if (text.length < LONG_TEXT) return linear.matcher(text).replaceAll(template);
        // One that is stopped halfway cannot be used again.
        const spare = compile();
        return inTime(() => spare.matcher(text).replaceAll(template));
      },
    };
  } catch (error) {
    if (error instanceof RE2JSSyntaxException) return timed;
    throw error;
  }
}

let sandbox: { script: Script; context: { work?: () => unknown } } | undefined;

/** Nothing but a script's timeout can stop an expression that is running. */
function inTime<Result>(work: () => Result): Result {
  const { script, context } = (sandbox ??= { script: new Script('work()'), context: createContext() });
  const before = process.cpuUsage();
  context.work = work;
  for (;;) {
    try {
      return script.runInContext(context, { timeout: MAX_CPU_MS }) as Result;
    } catch (error) {
      if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      // The time may have passed while this process was paused, which is no fault of the text's.
      if (process.cpuUsage(before).user > 500 * MAX_CPU_MS) throw new SlowMatch('The request takes too long to match.');
    }
  }
}
