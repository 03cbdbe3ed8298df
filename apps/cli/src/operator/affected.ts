const MAX_NAMED = 10;

/** The sentence on what a problem reaches, or nothing. `--json` has every name. */
export function affectedLine(apps: readonly string[], isOver = false): string | undefined {
  if (apps.length === 0) return undefined;
  const rest = apps.length > MAX_NAMED ? ` and ${apps.length - MAX_NAMED} more` : '';
  return `It ${isOver ? 'affected' : 'affects'} ${apps.slice(0, MAX_NAMED).join(', ')}${rest}.`;
}
