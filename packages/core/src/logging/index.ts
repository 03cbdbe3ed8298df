// Logs that stay quiet.
export { silentLogger } from './logger';
export { OutageLog } from './outage-log';
export { warningOnce } from './warning-once';
