// Starts and stops a service, and prints the timers and sockets that outlive it, unreferenced ones included.
import { createHook } from 'node:async_hooks';
import { writeSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { startService } from '@rollcall/service';

const open = new Map();
createHook({
  init(id, type) {
    if (/^(Timeout|TCPWRAP|TCPSERVERWRAP|UDPWRAP)$/.test(type)) open.set(id, type);
  },
  destroy: (id) => open.delete(id),
}).enable();

const service = await startService({
  name: 'orders',
  port: 0,
  app: (_request, response) => response.end(),
  client: JSON.parse(process.argv[2]),
  health: { always: () => true },
  drainQuietMs: 0,
  logLevel: 'off',
});
await service.stop();

// A socket is released a turn or two after it is closed.
for (let turn = 0; turn < 10; turn++) await nextTurn();
writeSync(1, `${JSON.stringify({ left: [...open.values()] })}\n`);
