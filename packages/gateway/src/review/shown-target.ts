import { suggestsSecret, unescaped } from '@rollcall/core/text';
import { splitTarget } from '@rollcall/wire/messages';

/**
 * A path and a query as people may see them. A parameter's value is hidden if its name suggests a secret, or if it is
 * not in the target that was `written`: it then comes from the settings, and perhaps from the environment.
 */
export function shownTarget(
  { path, query }: { path: string; query: string },
  written: string | undefined,
): { path: string; query: string } {
  const own = new Set(splitTarget(written).query.slice(1).split('&'));
  const shown = (pair: string, isOwn: boolean): string => {
    const [name = '', value] = pair.split('=');
    return value === undefined || (isOwn && !suggestsSecret(unescaped(name))) ? pair : `${name}=***`;
  };
  return {
    path: path.replace(/(?<=;)[^;/]+/g, (pair) => shown(pair, true)),
    query: query.replace(/(?<=^\?|&)[^&]+/g, (pair) => shown(pair, own.has(pair))),
  };
}
