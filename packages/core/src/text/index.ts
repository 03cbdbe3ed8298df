// Text, its encodings, and names that are nearly right.
export { decodeText } from './decode-text';
export { isSlip, nearestName } from './nearest';
export { commaItems, escapeRegex, matchesWildcards, suggestsSecret, unescaped } from './text';
