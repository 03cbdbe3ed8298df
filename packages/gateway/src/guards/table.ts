import { API_KEY_GUARD } from './api-key';
import { AUTH_SERVICE_GUARD } from './auth-service';
import { BASIC_AUTH_GUARD } from './basic-auth';
import { JWT_GUARD } from './jwt';
import { OPAQUE_TOKEN_GUARD } from './opaque-token';
import { SIGN_IN_GUARD } from './sign-in/sign-in';

/** By the name of the gateway's option. They are asked in this order, and the first to know the caller names the user. */
export const GUARDS = {
  /** Asks for a valid JSON Web Token. Default: off. */
  jwt: JWT_GUARD,
  /** Asks for a bearer token that its issuer vouches for. Default: off. */
  opaqueToken: OPAQUE_TOKEN_GUARD,
  /** Signs browsers in by OpenID Connect. Default: off. */
  signIn: SIGN_IN_GUARD,
  /** Asks for a known API key. Default: off. */
  apiKeys: API_KEY_GUARD,
  /** Asks for a user and a password. Default: off. */
  basicAuth: BASIC_AUTH_GUARD,
  /** Asks a service of your own about each request. Default: off. */
  authService: AUTH_SERVICE_GUARD,
};
