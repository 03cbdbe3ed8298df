// How an instance treats requests. Each behaviour takes its options and gives a handler, which gets health checks too.
import { constants } from 'node:http2';
import { isUpload } from './endpoints.js';
import { nowMs } from './ipc.js';
import { seededRandom } from './random.js';

const { NGHTTP2_CANCEL } = constants;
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

const hang = (request) => request.resume();
const drop = (request) => afterBody(request, () => request.socket.destroy());
const isReport = ({ endpoint }) => endpoint === 'report';

/** Picks a share of the calls. Health checks pass, as they mostly do at an instance that is only partly sick. */
function someCalls(share) {
  const random = seededRandom(192_837_465);
  return ({ endpoint }) => endpoint !== 'health' && random() < share;
}

function trickle(request, response) {
  response.writeHead(200, HEADERS).write('{');
  const timer = setInterval(() => response.write(' '), 200);
  response.on('close', () => clearInterval(timer));
}

/** Its latency climbs steadily to 2 s, though nothing queues. */
function climbing({ overMs }) {
  const startMs = nowMs();
  return (...call) => healthy({ latencyMs: Math.min(2_000, 5 + (2_000 * (nowMs() - startMs)) / overMs) })(...call);
}

/** `poll` sends nothing. As a gRPC server does, it resets a stream whose deadline has passed. */
function grpc() {
  return (request, response, { endpoint }) => {
    const timeoutMs = parseInt(request.resume().headers['grpc-timeout']);
    if (endpoint === 'poll') return timeoutMs && setTimeout(() => request.stream.close(NGHTTP2_CANCEL), timeoutMs - 1);
    response.addTrailers({ 'grpc-status': 0 });
    setTimeout(() => response.writeHead(200, { 'content-type': 'application/grpc' }).end(Buffer.alloc(5)), 5);
  };
}

export const BEHAVIOURS = {
  climbing,
  grpc,
  failingSome: ({ share }) => healthyUnless(someCalls(share), (request, response) => response.writeHead(500).end()),
  hangingSome: ({ share }) => healthyUnless(someCalls(share), hang),
  hangingReports: () => healthyUnless(isReport, hang),
  droppingReports: () => healthyUnless(isReport, drop),
  stallingBodies: () => healthyUnless(someCalls(1), (request, response) => response.writeHead(200, HEADERS).write('{')),
  tricklingBodies: () => healthyUnless(someCalls(1), trickle),
  healthy,
  queueing,
  hung: () => hang,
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
  dropping: () => healthyUnless(({ endpoint }) => endpoint === 'replace', drop),
};
