// The program of a worker.
import { runWorker } from '@rollcall/server';
import { startFront, STOP_TIMEOUT_MS } from './front';

runWorker({ name: 'gateway', stopTimeoutMs: STOP_TIMEOUT_MS, startFront });
