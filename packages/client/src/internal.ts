// For Rollcall's other packages. Any release may change these.
export { RegistryAdmin, type RegistryAdminOptions } from './registry-admin';
export { connectionOptionsFrom, instanceOptionsFrom, registryAccessFrom, registryUrlsFrom } from './settings';
