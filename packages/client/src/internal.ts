// For Rollcall's other packages. Any release may change these.
export { askHealth, reasonOf, statusOfVerdict } from './health';
export { instanceOptionsFrom } from './instance-settings';
export { RegistryAdmin } from './registry-admin';
export { connectionOptionsFrom, registryAccessFrom, registryUrlsFrom, wantsRegistration } from './settings';
