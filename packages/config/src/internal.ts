// For Rollcall's other packages. Any release may change these.
export { checkConnection } from './client/live-settings';
