// Loaded ahead of a server. Answers each message with what the process still holds after a full collection.
import { readdirSync, readlinkSync } from 'node:fs';
import { queryObjects } from 'node:v8';

const Timeout = setTimeout(() => undefined).constructor;

function isSocket(descriptor) {
  try {
    return readlinkSync(`/proc/self/fd/${descriptor}`).startsWith('socket:');
  } catch {
    return false;
  }
}

process.on('message', () => {
  // Unlike the list of active resources, this also finds timers that do not keep the process alive.
  const timers = queryObjects(Timeout, { format: 'count' });
  const heapMb = process.memoryUsage().heapUsed / 2 ** 20;
  process.send({ heapMb, sockets: readdirSync('/proc/self/fd').filter(isSocket).length, timers });
});
process.channel.unref();
