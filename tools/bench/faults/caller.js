// The caller, as a process, so that no trial shares an event loop, a pool or a breaker with another.
import { callThroughClient } from './client-calls.js';
import { callOverGrpc } from './grpc-calls.js';
import { answerParent, nowMs } from './ipc.js';
import { callThroughProxy } from './proxy-calls.js';

let call;
let servers;

answerParent({
  async connect({ url, client, protocol }) {
    if (!client) call = (protocol === 'grpc' ? callOverGrpc : callThroughProxy)(url);
    else [call, servers] = await callThroughClient(client);
  },
  setServers: (list) => servers.set(list),
  /** An outcome has `status` and `instance` if a whole reply came, and otherwise `error`. */
  async call({ waitMs, ...request }) {
    const startedAtMs = nowMs();
    const signal = AbortSignal.timeout(waitMs);
    const outcome = await call(request, signal).catch((error) => ({
      error: signal.aborted ? 'gave up' : (error.code ?? error.name),
      isRefusal: error.code === 'TOO_MANY_CALLS',
    }));
    return { ...outcome, startedAtMs, tookMs: nowMs() - startedAtMs };
  },
});
