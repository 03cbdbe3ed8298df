// For Rollcall's other packages. Any release may change these.
export { instanceOptionsFrom } from './instance-settings';
export { RegistryAdmin } from './registry-admin';
export { connectionOptionsFrom, registryAccessFrom, registryUrlsFrom } from './settings';
