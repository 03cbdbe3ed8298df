// One instance of the service, as a process. It records the calls that reach it, and its parent sets its behaviour.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { BEHAVIOURS } from './behaviours.js';
import { answerParent, nowMs } from './ipc.js';

const deliveries = [];
const usedSockets = new WeakSet();
const [name, protocol] = process.argv.slice(2);
let handle = protocol === 'grpc' ? BEHAVIOURS.grpc() : BEHAVIOURS.healthy();

const server = (protocol === 'grpc' ? http2 : http).createServer((request, response) => {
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
  response.setHeader('x-instance', name);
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
