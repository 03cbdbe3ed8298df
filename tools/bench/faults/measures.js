// What scenarios ask of a record of calls.
export const isFailed = (call) => call.isFailed;
export const isSlow = (call) => call.tookMs > 1_000;
export const isRepeated = (call) => call.delivered > 1;

export const count = (items, isCounted) => items.filter(isCounted).length;
export const share = (items, isCounted) => (items.length === 0 ? 0 : count(items, isCounted) / items.length);
export const greatest = (values) => values.reduce((most, value) => Math.max(most, value), 0);

export const startedIn = (calls, fromMs, toMs = Infinity) =>
  calls.filter(({ startedAtMs }) => startedAtMs >= fromMs && startedAtMs < toMs);

export const percent = (fraction) => `${Number((fraction * 100).toFixed(1))}%`;
export const seconds = (ms) => `${(ms / 1_000).toFixed(1)} s`;

/** A check that there are at most so many of something. */
export const atMost = (limit, value, what) => [value <= limit, `${value} ${what}`];

/** The most deliveries that were open together. */
export function mostAtOnce(deliveries) {
  // An instance may see the next request just before the close of the last, since they use different sockets.
  const leewayMs = 50;
  const openAt = (atMs) =>
    count(
      deliveries,
      ({ arrivedAtMs, closedAtMs = Infinity }) =>
        arrivedAtMs === atMs || (arrivedAtMs < atMs && closedAtMs > atMs + leewayMs),
    );
  return greatest(deliveries.map(({ arrivedAtMs }) => openAt(arrivedAtMs)));
}

/** How long after `fromMs` the first 2 s began in which the first of three instances answered 30% of the calls. */
export function timeToShareMs(calls, fromMs, perSecond = 50) {
  const later = startedIn(calls, fromMs).sort((a, b) => a.id - b.id);
  const size = 2 * perSecond;
  for (let first = 0; first + size <= later.length; first++) {
    const isItsOwn = (call) => call.instance === '0' && !call.isFailed;
    if (isItsOwn(later[first]) && share(later.slice(first, first + size), isItsOwn) >= 0.3)
      return later[first].startedAtMs - fromMs;
  }
  return Infinity;
}
