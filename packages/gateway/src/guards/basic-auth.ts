import { AccessControl } from '@rollcall/core';
import { option, type OptionsOf } from '@rollcall/core/options';
import { Denial } from '@rollcall/identity';
import { PATH_SCOPE_OPTIONS } from '@rollcall/identity/paths';
import { defineGuard } from './guard';

export const BASIC_AUTH_OPTIONS = {
  /** The one user that is let in. */
  name: option.text({ required: true }),
  /** That user's password, in plain text. */
  password: option.text({ required: true }),
  /** That user's roles, for access rules. Default: none. */
  roles: option.list(),
  ...PATH_SCOPE_OPTIONS,
};

export interface BasicAuthOptions extends OptionsOf<typeof BASIC_AUTH_OPTIONS> {}

/** It has no keys here, as a server's user also guards its admin port. */
export const BASIC_AUTH_GUARD = defineGuard<BasicAuthOptions>({
  name: 'basic-auth',
  options: BASIC_AUTH_OPTIONS,
  create({ name, password, roles }) {
    const access = new AccessControl({ user: { name, password } });
    const denial = (code: Denial['code'], cause?: string): Denial =>
      new Denial(code, 'Send a valid user and password.', {
        cause,
        headers: { 'www-authenticate': 'Basic realm="Rollcall"' },
      });
    return {
      identify({ request: { headers } }) {
        if (!/^Basic\b/i.test(headers.authorization ?? '')) return undefined;
        if (!access.grantFor(headers.authorization))
          throw denial('PASSWORD_INVALID', 'The user or the password is wrong.');
        delete headers.authorization;
        return { user: { name, ...(roles && { roles: [...roles] }) } };
      },
      challenge: () => denial('PASSWORD_MISSING'),
    };
  },
});
