/** What a search looks in: words, and `key=value` pairs. */
export function searchTextOf(items: readonly string[]): string {
  return ['', ...items, ''].join('\n').toLowerCase();
}

/**
 * Tests a search text for every term of a query. A word may be any part of an item. `key=value` must be a whole item,
 * and `key=start*` or `key=` the start of one. Quotes, which a phone curls, keep spaces in a term.
 */
export function matcherOf(query: string): (searchText: string) => boolean {
  const terms = query.toLowerCase().match(/(?:["“”][^"“”]*["“”]?|[^\s"“”])+/g) ?? [];
  const wanted = terms.map((quoted) => {
    const term = quoted.replace(/["“”]/g, '');
    if (!term.includes('=')) return term;
    return /[*=]$/.test(term) ? `\n${term.replace(/\*$/, '')}` : `\n${term}\n`;
  });
  return (searchText) => wanted.every((part) => searchText.includes(part));
}
