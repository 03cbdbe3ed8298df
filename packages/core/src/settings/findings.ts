export type FindingCode =
  /** A value, a file or a route that cannot be used. */
  | 'INVALID'
  | 'UNKNOWN_KEY'
  /** A value that is used, though probably not as its writer meant. */
  | 'DOUBTFUL_VALUE'
  /** A value whose quotes are a part of it, as they are in a properties file. */
  | 'QUOTED_VALUE'
  /** Settings that are not read, or not checked. */
  | 'PASSED_OVER'
  | 'EMPTY_FILE'
  /** A key of Spring's that would change something for callers there, and does nothing here. */
  | 'NO_EFFECT'
  /** A key of Spring's that changes nothing for a caller. */
  | 'NOT_NEEDED'
  /** A server might be open by accident. */
  | 'OPEN_DOOR'
  /** An edit takes away something that keeps callers out. */
  | 'LOST_PROTECTION'
  /** A route leads nowhere, or not where it seems to. */
  | 'DOUBTFUL_ROUTE'
  | 'BASE_PATH'
  | 'STATIC_FILES';

/** What a review of settings has found. Programs go by the level and the code, and people read the message. */
export interface Finding {
  /** A server does not start, or take an edit, with an error. */
  readonly level: 'error' | 'warning' | 'note';
  readonly code: FindingCode;
  /** The key that it is about, or the first of several, if it is about one. */
  readonly key?: string;
  readonly message: string;
}

export function finding(level: Finding['level'], code: FindingCode, message: string, key?: string): Finding {
  return { level, code, key, message };
}

export function messagesOf(findings: readonly Finding[], level: Finding['level']): string[] {
  return findings.flatMap((each) => (each.level === level ? each.message : []));
}
