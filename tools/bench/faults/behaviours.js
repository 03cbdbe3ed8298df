// How an instance treats requests. Each behaviour takes its options and gives a handler, which gets health checks too.
import { isUpload } from './endpoints.js';

const REPLY = JSON.stringify({ filler: 'x'.repeat(1_000) });
const HEADERS = { 'content-type': 'application/json', 'content-length': REPLY.length };
const EVENT_PAUSE_MS = 500;
/** Slow enough that an upload stays in flight for two seconds. */
const UPLOAD_BYTES_PER_MS = 4_000;

const reply = (response) => response.writeHead(200, HEADERS).end(REPLY);
const afterBody = (request, then) => request.on('end', then).resume();

function streamEvents(response, forMs) {
  response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: first\n\n');
  const timer = setInterval(() => response.write('data: more\n\n'), EVENT_PAUSE_MS);
  setTimeout(() => (clearInterval(timer), response.end('data: last\n\n')), forMs);
}

function readSlowly(request) {
  request.on('data', ({ length }) => {
    request.pause();
    setTimeout(() => request.resume(), length / UPLOAD_BYTES_PER_MS);
  });
}

function healthy({ latencyMs = 5 } = {}) {
  return (request, response, { endpoint, holdMs }) => {
    if (endpoint === 'events') return streamEvents(response, holdMs);
    if (isUpload(endpoint)) readSlowly(request);
    afterBody(request, () => setTimeout(reply, latencyMs + holdMs, response));
  };
}

/** Healthy, but for the requests that it picks out. */
function healthyUnless(isPicked, handle) {
  const usual = healthy();
  return (request, response, call) => (isPicked(call) ? handle : usual)(request, response, call);
}

/** Like most servers, it goes on with work whose caller has left. */
function queueing({ workers, workMs }) {
  const queue = [];
  let idle = workers;
  const work = () => {
    if (idle === 0 || queue.length === 0) return;
    idle--;
    const response = queue.shift();
    setTimeout(() => (reply(response), idle++, work()), workMs);
  };
  return (request, response) => afterBody(request, () => (queue.push(response), work()));
}

export const BEHAVIOURS = {
  healthy,
  queueing,
  hung: () => (request) => request.resume(),
  cutting: () => (request, response) => {
    response.writeHead(200, HEADERS).write(REPLY.slice(0, REPLY.length / 2));
    setTimeout(() => response.destroy(), 5);
  },
  refusingUploads: () =>
    healthyUnless(
      ({ endpoint }) => isUpload(endpoint),
      // Closing a socket that has unread bytes resets it, so the sender's next write fails.
      (request, response) =>
        response.writeHead(413, { connection: 'close', 'content-length': 0 }).end(() => request.socket.destroy()),
    ),
  continuing: () =>
    healthyUnless(
      ({ endpoint }) => endpoint === 'replace',
      (request, response) => afterBody(request, () => (response.writeContinue(), setTimeout(reply, 5, response))),
    ),
  // Fresh connections die too, so that every try that a contender is willing to make gets counted.
  dropping: () =>
    healthyUnless(
      ({ endpoint }) => endpoint === 'replace',
      (request) => afterBody(request, () => request.socket.destroy()),
    ),
};
