import { AccessControl } from '@rollcall/core';
import { option, type OptionsOf } from '@rollcall/core/options';
import { PATH_SCOPE_OPTIONS } from '../paths/path-scope';
import { GatewayError } from '../request/problem';
import { defineGuard } from './guard';

export const BASIC_AUTH_OPTIONS = {
  /** The one user that is let in. */
  name: option.text({ required: true }),
  /** That user's password, in plain text. */
  password: option.text({ required: true }),
  ...PATH_SCOPE_OPTIONS,
};

export interface BasicAuthOptions extends OptionsOf<typeof BASIC_AUTH_OPTIONS> {}

/** It has no keys here, as a server's user also guards its admin port. */
export const BASIC_AUTH_GUARD = defineGuard<BasicAuthOptions>({
  name: 'basic-auth',
  options: BASIC_AUTH_OPTIONS,
  create({ name, password }) {
    const access = new AccessControl({ user: { name, password } });
    return ({ request }) => {
      if (!access.grantFor(request.headers.authorization)) {
        throw new GatewayError(401, 'Send a valid user and password.', {
          headers: { 'www-authenticate': 'Basic realm="Rollcall"' },
        });
      }
      delete request.headers.authorization;
      return { name };
    };
  },
});
