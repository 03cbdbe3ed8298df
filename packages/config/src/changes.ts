// How a Rollcall config server tells its clients of changes. Spring's server sends no stamp, and so is only polled.

/** On a reply with settings: a text that differs once the repositories may hold something else. */
export const STAMP_HEADER = 'x-rollcall-stamp';
/** On a reply with settings: the commits that they came from. A client sends it back with its next request. */
export const MARKS_HEADER = 'x-rollcall-marks';
/** On a reply with settings: the server cannot fetch a repository, so another may have newer ones. */
export const STALE_HEADER = 'x-rollcall-stale';
/** An event stream of `Notice`s, beside the other routes. */
export const CHANGES_PATH = '/changes';
/** The server looks at its repositories, and sends a notice, at least this often while anyone listens. */
export const NOTICE_INTERVAL_MS = 5_000;

export interface Notice {
  stamp: string;
  /** Whether every change alters the stamp. One to a folder or to Vault does not, unless a hook reports it. */
  isComplete: boolean;
}
