/** Later layers win, but only where they have a value. */
export function layered<Base extends object>(base: Base, ...layers: (Partial<Base> | undefined)[]): Base {
  const given = layers.flatMap((layer) => Object.entries(layer ?? {})).filter(([, value]) => value !== undefined);
  return { ...base, ...Object.fromEntries(given) };
}
