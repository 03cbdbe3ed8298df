import { Pattern } from './pattern';
import type { RequestPath } from './request-path';

/** Where a guard or a limit applies, as Ant patterns on the path that the caller sent. */
export interface PathScope {
  /** Default: everywhere. */
  paths?: readonly string[];
  /** Paths that are left out, in exactly this spelling. Default: none. */
  except?: readonly string[];
}

/** A path is inside if any reading of it is, and excepted only if every reading is. */
export function compileScope({ paths = ['/**'], except = [] }: PathScope): (path: RequestPath) => boolean {
  const [inside, outside] = [paths, except].map((sources) => sources.map((source) => new Pattern(source))) as [
    Pattern[],
    Pattern[],
  ];
  return (path) =>
    inside.some((pattern) => pattern.covers(path)) &&
    ![path.segments, ...path.readings].every((reading) => outside.some((pattern) => pattern.match(reading)));
}
