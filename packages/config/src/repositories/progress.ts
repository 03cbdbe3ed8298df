const MAX_SEEN = 16;

/** How far a caller has come in one branch of one repository. */
export interface Progress {
  /** The commits or revisions of its last answer. There are several if a URI's placeholders led to several remotes. */
  readonly seen: readonly string[];
  served(version: string): void;
  /** Says that what is served may be older than what it has seen. */
  behind(): void;
}

/** The versions in a caller's last answer, which it sends back as it got them, and those in the one that is being made. */
export class Marks {
  isBehind = false;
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
    return {
      seen: this.#seen.getAll(branch).slice(0, MAX_SEEN),
      served: (version) => {
        if (this.#served.getAll(branch).length < MAX_SEEN) this.#served.append(branch, version);
      },
      behind: () => {
        this.isBehind = true;
      },
    };
  }
}
