// The parts of a client's settings.
export { connectionOptionsFrom, registryAccessFrom, registryUrlsFrom, wantsRegistration } from './client-settings';
export { instanceOptionsFrom } from './instance-settings';
