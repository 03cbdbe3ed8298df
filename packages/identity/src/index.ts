export {
  ACCESS_RULE_OPTIONS,
  type AccessRule,
  AccessRules,
  accessRulesFrom,
  accessSettingsUnder,
  methodsOf,
} from './access-rules';
export {
  type ClaimNames,
  claimAt,
  CLAIM_OPTIONS,
  claimNamesFrom,
  itemsOf,
  plainRole,
  SPRING_JWT,
  type User,
  userOf,
} from './claims';
export { forgedBySite, isForgedBySite } from './cross-site';
export { Denial, DENIAL_STATUSES } from './denial';
export { Gate, type Guard, type Identity, OTHER_GUARD, type Visit } from './gate';
export { JWT_OPTIONS, JwtCheck, type JwtOptions, jwtOptionsFrom, jwtSettingsUnder } from './tokens/jwt';
export { discoverMetadata, type KeyServerMaker } from './tokens/key-server';
export { askForToken, type FoundToken, type TokenCarrier, TokenPlaces } from './tokens/token-places';
