import { createHash, timingSafeEqual } from 'node:crypto';
import type { SettingsSchema } from '@rollcall/core';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { PATH_SCOPE_OPTIONS } from '../paths/path-scope';
import { GatewayError } from '../request/problem';
import { defineGuard } from './guard';

const KEY = 'rollcall.gateway.api-keys';

export const API_KEY_OPTIONS = {
  /** The header that holds the key. It is not passed on. */
  header: option.text({ default: 'x-api-key', key: 'header' }),
  /** Each key, with the user that it stands for. */
  keys: option.value<readonly { key: string; user: string }[]>({ required: true }),
  ...PATH_SCOPE_OPTIONS,
};

export interface ApiKeyOptions extends OptionsOf<typeof API_KEY_OPTIONS> {}

// prettier-ignore
const SETTINGS = {
  keys: { key: `${KEY}.keys`, type: 'objects', about: 'The keys that are let in.', fields: {
    key: { key: 'key', type: 'text', secret: true, about: 'The key.' },
    user: { key: 'user', type: 'text', about: 'Whose it is.' },
  } },
} as const satisfies SettingsSchema;

export const API_KEY_GUARD = defineGuard<ApiKeyOptions>({
  name: 'api-key',
  options: API_KEY_OPTIONS,
  key: KEY,
  settings: SETTINGS,
  fromSettings(settings) {
    const { keys = [] } = settings.read(SETTINGS);
    return {
      keys: keys.map(({ key, user = '' }, index) => {
        if (key === undefined) throw settings.refuse(`${SETTINGS.keys.key}[${index}]`, 'needs a key');
        return { key: key.trim(), user: user || `key ${index + 1}` };
      }),
    };
  },
  create(given) {
    const options = resolveOptions('apiKeys', API_KEY_OPTIONS, given);
    const header = options.header.toLowerCase();
    const digestOf = (key: string): Buffer => createHash('sha256').update(key).digest();
    if (options.keys.some(({ key }) => !key)) throw new Error('an API key must not be empty');
    const known = options.keys.map(({ key, user }) => ({ digest: digestOf(key), user }));
    return ({ request }) => {
      const digest = digestOf(String(request.headers[header] ?? ''));
      // No early exit, so that the time taken says nothing of any key.
      const [found] = known.filter((each) => timingSafeEqual(each.digest, digest));
      if (!found)
        throw new GatewayError(401, `Send a valid key in the ${header} header.`, {
          headers: { 'www-authenticate': 'ApiKey' },
        });
      Reflect.deleteProperty(request.headers, header);
      return { name: found.user };
    };
  },
});
