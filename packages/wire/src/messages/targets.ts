/** Splits a request target without decoding or normalising it. The query keeps its `?`. */
export function splitTarget(target = '/'): { path: string; query: string } {
  const mark = target.indexOf('?');
  return mark < 0 ? { path: target, query: '' } : { path: target.slice(0, mark), query: target.slice(mark) };
}

/** A path to serve under, with one slash in front and none behind. Empty for the root. */
export function baseOf(written = ''): string {
  return `/${written}`.replace(/\/+/g, '/').replace(/\/$/, '');
}

/** For logs and traces, as a parameter such as `;jsessionid=` may be a secret. */
export function withoutPathParameters(path: string): string {
  return path.replace(/;[^/]*/g, '');
}

/** Without its query either, as that may hold a token. */
export function pathToLog(target: string | undefined): string {
  return withoutPathParameters(splitTarget(target).path);
}
