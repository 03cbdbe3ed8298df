// One instance of the service, as a process. It records the calls that reach it, and its parent sets its behaviour.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { BEHAVIOURS } from './behaviours.js';
import { answerParent, nowMs } from './ipc.js';

const deliveries = [];
const usedSockets = new WeakSet();
let handle = BEHAVIOURS.healthy();

const server = createServer((request, response) => {
  const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
  const [endpoint, id] = pathname.split('/').slice(1);
  // A health check has no id.
  if (id) {
    const { method, socket } = request;
    const delivery = { id: Number(id), method, isReused: usedSockets.has(socket), arrivedAtMs: nowMs() };
    deliveries.push(delivery);
    response.on('close', () => (delivery.closedAtMs = nowMs()));
  }
  usedSockets.add(request.socket);
  response.setHeader('x-instance', process.argv[2]);
  handle(request, response, { endpoint, holdMs: Number(searchParams.get('holdMs')) });
});

answerParent({
  async listen() {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return server.address().port;
  },
  behave({ behaviour, options }) {
    handle = BEHAVIOURS[behaviour](options);
  },
  deliveries: () => deliveries,
});
