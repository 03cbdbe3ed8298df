// Which documents apply.
export { activeProfiles, isActive, platformOf, widened } from './profiles';
