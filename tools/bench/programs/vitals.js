// Loaded ahead of a server. Answers each message with what the process still holds after a full collection.
import { createHook } from 'node:async_hooks';
import { readdirSync, readlinkSync } from 'node:fs';
import { heapMb } from '../lib/heap.js';

// The list of active resources misses timers that do not keep the process alive, and a search of the heap would freeze
// the process for seconds, which is a fault of its own.
let timers = new Set();
createHook({ init: (_id, type, _trigger, timer) => type === 'Timeout' && timers.add(timer) }).enable();

function isSocket(descriptor) {
  try {
    return readlinkSync(`/proc/self/fd/${descriptor}`).startsWith('socket:');
  } catch {
    return false;
  }
}

process.on('message', () => {
  timers = new Set([...timers].filter((timer) => !timer._destroyed));
  process.send({
    heapMb: heapMb(),
    sockets: readdirSync('/proc/self/fd').filter(isSocket).length,
    timers: timers.size,
  });
});
process.channel.unref();
