// The `server.*` keys.
export { SERVER_SETTINGS, serverOptionsFrom, tlsSourceFrom } from './server-settings';
