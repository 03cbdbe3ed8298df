// How a call that keeps its own deadline passes a breaker.
export { Admission, type CallEnding, type WaitingCall } from './admission';
export { commandOf } from './command-of';
export { Command } from './command';
