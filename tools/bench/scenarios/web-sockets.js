import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import WebSocket from 'ws';
import { alternate } from '../lib/compare.js';
import { inParallel } from '../lib/fleet.js';
import { serve } from '../lib/processes.js';
import { printTable, printTarget } from '../lib/report.js';
import { program } from '../lib/servers.js';
import { gatewayBefore, proxyBefore } from './gateway.js';

const WARM_UP_SOCKETS = 5_000;

export async function webSockets(plan) {
  // A proxy holds two files for each, and needs some of its own.
  const maxFiles = Number(/Max open files\s+(\d+)/.exec(readFileSync('/proc/self/limits', 'utf8'))[1]);
  const count = Math.min(plan.scaled(10_000), Math.floor(maxFiles / 2) - 100);
  const upstream = await serve((port) => program('echo-sockets', port), '/');
  const contenders = [
    { name: 'Rollcall', start: await gatewayBefore(upstream) },
    { name: 'http-proxy', start: () => proxyBefore(upstream, 'http-proxy') },
  ];

  const results = await alternate(contenders, plan.rounds, async ({ start }) => {
    const server = await start();
    const open = async () => {
      const socket = new WebSocket(`${server.url.replace('http', 'ws')}/route-0/echo`).on('error', () => undefined);
      await once(socket, 'open');
      return socket;
    };
    await inParallel(plan.scaled(WARM_UP_SOCKETS), 64, async () => (await open()).terminate());
    const [cpuMs, emptyMb] = [server.cpuMs(), server.residentMb()];
    const sockets = [];
    await inParallel(count, 64, async () => sockets.push(await open()));
    const openedCpuMs = server.cpuMs();
    await delay(plan.isSmoke ? 0 : 3_000);
    const figures = {
      cpuUs: (1000 * (openedCpuMs - cpuMs)) / count,
      idleCpuMs: server.cpuMs() - openedCpuMs,
      residentMb: server.residentMb(),
    };
    let errors = 0;
    await inParallel(count, 64, async (index) => {
      sockets[index].send(String(index));
      if (String((await once(sockets[index], 'message', { signal: AbortSignal.timeout(10_000) }))[0]) !== String(index))
        errors++;
    });
    await server.stop();
    for (const socket of sockets) socket.terminate();
    return { ...figures, eachKb: (1024 * (figures.residentMb - emptyMb)) / count, errors };
  });
  const columns = {
    cpuUs: 'CPU µs to open one',
    idleCpuMs: 'CPU ms in 3 idle seconds',
    residentMb: 'Memory MB',
    eachKb: 'KB for each',
    errors: 'Errors',
  };
  printTable(`Gateway, ${count.toLocaleString('en')} idle WebSockets`, columns, results);
  const [ours, httpProxy] = results;
  printTarget("CPU to open, as a share of http-proxy's", ours.cpuUs / httpProxy.cpuUs, 1.2);
  printTarget("Memory, as a share of http-proxy's", ours.residentMb / httpProxy.residentMb, 1);
}
