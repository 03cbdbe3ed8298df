import type { RequestContext } from '../request/context';

/** Longer paths that begin alike count as one place, which only makes a write outdate more. */
const MAX_LENGTH = 256;
const ANY_ORIGIN = 'http://host';

/**
 * What a request reads or writes: its path as the caller knows it, and as the service does. Two routes may lead to one
 * resource. `references` are relative to the request, as a reply's `Location` is.
 */
export function placesOf(
  { routing, path, request, route }: RequestContext,
  references: readonly string[] = [],
): string[] {
  const views = [
    { owner: '', own: routing.basePath + path.text },
    { owner: route?.definition.uri ?? '', own: request.path },
  ];
  return views.flatMap(({ owner, own }) =>
    ['', ...references].flatMap((reference) =>
      URL.canParse(reference, ANY_ORIGIN + own)
        ? `${owner} ${new URL(reference, ANY_ORIGIN + own).pathname.slice(0, MAX_LENGTH)}`
        : [],
    ),
  );
}
