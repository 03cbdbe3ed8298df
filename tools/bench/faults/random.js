/** Park and Miller's generator, so that every contender gets the same calls. */
export function seededRandom(seed = 123_456_789) {
  return () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
}
