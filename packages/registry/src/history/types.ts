/** A problem, or a change that may explain one. */
export interface TimelineEntry {
  id: string;
  /** `instances` is for those that start and stop, and `registry` for this node's own restarts and pauses. */
  type: 'problem' | 'deploy' | 'drain' | 'order' | 'release' | 'reload' | 'instances' | 'registry';
  /** A problem has the worst tone that it reached. */
  tone: 'bad' | 'warn' | 'info';
  atMs: number;
  /** When a problem was last seen. It is absent while the problem lasts, and from a change. */
  endMs?: number;
  /** The registry stopped while the problem lasted, so it may have gone on after `endMs`. */
  isEndUnknown?: true;
  /** It and `text` make one sentence, in the past tense once it is over. A problem is told as it was at its worst. */
  subject: string;
  text: string;
  cause?: string;
  /** The apps whose calls failed for it at any time. */
  affects: string[];
  app?: string;
}

/** One service's calls in one minute. A minute of which nothing is known is left out. */
export interface Minute {
  /** When it began. */
  atMs: number;
  perSecond: number;
  /** These are absent if there were no calls. */
  errorPercent?: number;
  p50Ms?: number;
  p99Ms?: number;
}

/** The reply of `/api/v1/timeline`. */
export interface Timeline {
  nowMs: number;
  /** Newest first. */
  entries: TimelineEntry[];
  /** How many more entries there are than the limit let through. */
  omitted: number;
  /** Oldest first. Present if an app was asked for. */
  minutes?: Minute[];
}
