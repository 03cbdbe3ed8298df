// Waiting, deadlines, back-off and rolling windows.
export { Alarm, Alarms, type Sleeper } from './alarms';
export { Backoff } from './backoff';
export { RollingWindow } from './rolling-window';
export { atOnce, inSlices, mapInSlices, type Pausable, visitEach } from './slices';
export { abortable, linkedController, LONGEST_TIMER_MS, pause, withDeadline, within } from './waiting';
export { withTimeout } from './with-timeout';
