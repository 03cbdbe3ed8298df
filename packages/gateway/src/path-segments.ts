import { unescape } from 'node:querystring';

/**
 * The segments that the most lenient upstream could see in a path: decoded, split at backslashes too, and without
 * matrix parameters. Guards look at these, so that no other spelling slips past them.
 */
export function lenientSegments(path: string): string[] {
  return unescape(path)
    .split(/[/\\]/)
    .map((segment) => segment.replace(/[;#].*/s, ''))
    .filter((segment) => segment !== '' && segment !== '.');
}
