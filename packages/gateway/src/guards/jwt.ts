import {
  askForToken,
  JWT_OPTIONS,
  JwtCheck,
  type JwtOptions,
  jwtOptionsFrom,
  jwtSettingsUnder,
  SPRING_JWT,
} from '@rollcall/identity';
import { takeToken } from './bearer';
import { defineGuard } from './guard';

const KEY = 'rollcall.gateway.jwt';

export const JWT_GUARD = defineGuard<JwtOptions>({
  name: 'jwt',
  options: JWT_OPTIONS,
  key: KEY,
  springKey: SPRING_JWT,
  settings: jwtSettingsUnder(KEY),
  limits: {
    issuer: "the check of a token's issuer",
    audiences: "the check of a token's audiences",
    algorithms: "the check of a token's algorithms",
  },
  givesToken: true,
  fromSettings: (settings) => jwtOptionsFrom(settings, KEY),
  create(options, parts) {
    const check = new JwtCheck(options, parts.claimNames, parts);
    return {
      identify(context) {
        const found = takeToken(context, check.places);
        return found && check.identify(context.request, found);
      },
      challenge: askForToken,
    };
  },
});
