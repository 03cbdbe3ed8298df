/**
 * Runs one piece of work at a time for each key. All who ask meanwhile share the next, which starts after they asked
 * and so shows their writes. That way churn cannot pile up work.
 */
export class SharedWork<Result> {
  readonly #lines = new Map<string, { running: Promise<Result>; next?: Promise<Result> }>();

  run(key: string, work: () => Promise<Result>): Promise<Result> {
    const line = this.#lines.get(key);
    if (!line) return this.#start(key, work);
    const start = (): Promise<Result> => this.#start(key, work);
    return (line.next ??= line.running.then(start, start));
  }

  #start(key: string, work: () => Promise<Result>): Promise<Result> {
    const running = work().finally(() => {
      if (!this.#lines.get(key)?.next) this.#lines.delete(key);
    });
    this.#lines.set(key, { running });
    return running;
  }
}
