// What adapters do to a plain socket.
export { readPastFailedWrites } from './early-reply';
