const MAX_SEEN = 16;

/** How far a caller has come in one branch of one repository. */
export interface Progress {
  /** The commits or revisions of its last answer. There are several if a URI's placeholders led to several remotes. */
  readonly seen: readonly string[];
  /** When the remote last had those, as far as the caller's last server knew. 0 if it has seen none. */
  readonly seenAtMs: number;
  served(version: string, copy: { fetchedAtMs: number; isStale: boolean }): void;
  /** Says that what is served may be older than what it has seen. */
  behind(): void;
}

/** The versions in a caller's last answer, which it sends back as it got them, and those in the one that is being made. */
export class Marks {
  isBehind = false;
  /** A remote cannot be fetched, so another server may have something newer. */
  isStale = false;
  readonly #seen: URLSearchParams;
  readonly #served = new URLSearchParams();

  constructor(sent: string | undefined) {
    this.#seen = new URLSearchParams(sent);
  }

  /** For the caller to send next time. */
  get text(): string {
    return this.#served.toString();
  }

  /** `branch` is the same on every server that has the same settings. */
  of(branch: string): Progress {
    const marks = this.#seen
      .getAll(branch)
      .slice(0, MAX_SEEN)
      .map((mark) => mark.split('.'));
    const seen = marks.map(([version = '']) => version);
    const seenAtMs = Math.max(0, ...marks.map(([, atMs]) => Number(atMs) || 0));
    return {
      seen,
      seenAtMs,
      served: (version, { fetchedAtMs, isStale }) => {
        const atMs = Math.max(fetchedAtMs, seen.includes(version) ? seenAtMs : 0);
        if (this.#served.getAll(branch).length < MAX_SEEN) this.#served.append(branch, `${version}.${atMs}`);
        this.isStale ||= isStale;
      },
      behind: () => {
        this.isBehind = true;
      },
    };
  }
}
