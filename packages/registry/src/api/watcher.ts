/** What one reader of the watch stream follows, and how far it has come. */
export class Watcher {
  /** Whether it has had its opening, and so gets changes. */
  hasOpening = false;
  /** The opening snapshot may be larger than the buffer limit, so it is allowed for until it has left. */
  openingBytes = 0;

  /** `apps` are upper-case names; undefined for all. */
  constructor(readonly apps: ReadonlySet<string> | undefined) {}

  follows(app: string): boolean {
    return this.apps?.has(app) ?? true;
  }
}
