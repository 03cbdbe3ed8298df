import { Agent, request } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { createInstance, encodeInstance } from '@rollcall/core';

export const DIRTY_AT_MS = 1_700_000_000_000;
const INSTANCES_PER_APP = 50;

const shared = new Agent({ keepAlive: true });

/** Resolves to the status, the headers and the size of the body, which is not inflated. */
export function send(method, url, { body, headers, agent = shared } = {}) {
  return new Promise((resolve, reject) => {
    const call = request(url, {
      method,
      agent,
      headers: { accept: 'application/json', 'content-type': 'application/json', ...headers },
    });
    call.on('error', reject).on('response', (reply) => {
      let bytes = 0;
      reply.on('error', reject).on('data', ({ length }) => (bytes += length));
      reply.on('end', () => resolve({ status: reply.statusCode, headers: reply.headers, bytes }));
    });
    call.end(body);
  });
}

export async function expectStatus(expected, replying) {
  const { status } = await replying;
  if (status !== expected) throw new Error(`Expected ${expected}, and got ${status}.`);
}

export function register(url, fields) {
  const record = createInstance({
    hostName: '127.0.0.1',
    dirtyAtMs: DIRTY_AT_MS,
    // No generator here could renew them all every 30 s, and a fleet that seems silent is another thing to measure.
    lease: { renewalIntervalSecs: 1_200, durationSecs: 3_600 },
    ...fields,
  });
  return expectStatus(204, send('POST', `${url}/eureka/apps/${record.app}`, { body: encodeInstance(record, 'json') }));
}

/** A record of the size that a Spring Boot service sends. Nothing dials its address. */
export function member(index, generation = '', perApp = INSTANCES_PER_APP) {
  const name = `service-${Math.floor(index / perApp)}`;
  const origin = `http://127.0.0.1:${10_000 + (index % 50_000)}`;
  return {
    app: name.toUpperCase(),
    id: `host-${index}${generation}:${name}:8080`,
    vipAddress: name,
    secureVipAddress: name,
    homePageUrl: `${origin}/`,
    statusPageUrl: `${origin}/actuator/info`,
    healthCheckUrl: `${origin}/actuator/health`,
    metadata: { 'management.port': '8080', zone: `zone-${index % 3}` },
  };
}

export function pathOf({ app, id }) {
  return `/eureka/apps/${app}/${id}`;
}

export async function inParallel(count, width, work) {
  let next = 0;
  const worker = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: width }, worker));
}

export function populate(url, count) {
  return inParallel(count, 16, (index) => register(url, member(index)));
}

/** Renews one instance every millisecond until `work` has ended, and gives the time that each heartbeat took. */
export async function heartbeatDelays(url, instance, work) {
  const delays = [];
  let isWorking = true;
  const renew = async () => {
    while (isWorking) {
      const sentAtMs = performance.now();
      await expectStatus(200, send('PUT', url + pathOf(instance)));
      delays.push(performance.now() - sentAtMs);
      await delay(1);
    }
  };
  await Promise.all([renew(), work().finally(() => (isWorking = false))]);
  return delays;
}
