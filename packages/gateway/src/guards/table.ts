import { API_KEY_GUARD } from './api-key';
import { BASIC_AUTH_GUARD } from './basic-auth';
import { JWT_GUARD } from './jwt';

/** By the name of the gateway's option. They run in this order. */
export const GUARDS = {
  /** Asks for a valid JSON Web Token. Default: off. */
  jwt: JWT_GUARD,
  /** Asks for a known API key. Default: off. */
  apiKeys: API_KEY_GUARD,
  /** Asks for a user and a password. Default: off. */
  basicAuth: BASIC_AUTH_GUARD,
};
