import { type Logger, RollcallError } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';

/** A wrong file may have thousands, and the first few show the pattern. */
const MAX_LINES = 100;

/** Gathers what is wrong with routes, so that one run names it all. Each thing is said once. */
export class RouteReport {
  readonly #faults = new Map<string, unknown>();
  readonly #slips = new Set<string>();

  /** What `build` makes, or nothing if it throws. It may call `slip` for what can be lived with. */
  attempt<Made>(subject: string, build: (slip: (problem: string) => void) => Made): Made[] {
    try {
      return [build((problem) => this.#slips.add(`${subject} may have a mistake: ${problem}.`))];
    } catch (error) {
      this.#faults.set(`${subject} cannot be used: ${messageOf(error).replace(/(?<!\?)\.?$/, '.')}`, error);
      return [];
    }
  }

  /** Logs the slips, and throws the faults, a line for each. */
  conclude(logger: Logger): void {
    for (const slip of firstOf([...this.#slips])) logger.warn({}, slip);
    if (this.#faults.size === 0) return;
    const [cause] = this.#faults.values();
    throw new RollcallError('INVALID_OPTION', firstOf([...this.#faults.keys()]).join('\n'), { cause });
  }
}

function firstOf(lines: string[]): string[] {
  const rest = lines.length - MAX_LINES;
  return rest > 0 ? [...lines.slice(0, MAX_LINES), `The routes have ${rest} more such problems.`] : lines;
}
