// The `server.*` keys.
export { SERVER_SETTINGS, serverOptionsFrom, tlsSourceFrom } from './server-settings';
export { memberOptionsFrom } from './service-settings';
