export { admitsAnyone, editedCredentials } from './credentials';
export { judgeDoors } from './doors';
export { surviveHangUp } from './hang-up';
export { accept, reviewRules, type ServerReview } from './review';
export {
  BUS_IS_NOT_SERVED,
  DISCOVERY_KEYS,
  JAVA_PARTS,
  keysUnder,
  OTHER_SERVERS,
  PROXY_KEYS,
  SERVER_KEYS,
} from './review/spring-keys';
export { runServer, type ServerModule } from './run-server';
export { accessOptionsFrom, warnOfExcludedSecurity } from './settings/access-settings';
export { redisOptionsFrom } from './settings/redis-settings';
export type { HandOver, Port } from './stand-in';
