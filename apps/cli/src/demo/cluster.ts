import { join } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { MAX_DOCUMENT_BYTES } from '@rollcall/core/codec';
import { decodeText } from '@rollcall/core/text';
import { pause } from '@rollcall/core/time';
import { Sender } from '@rollcall/wire/control';
import { HttpListener } from '@rollcall/wire/serving';
import { Member } from './member';

const START_MS = 60_000;
const PROVIDERS = 2;
const CLI = join(__dirname, '..', 'main.js');

export interface DemoPorts {
  port: number;
  adminPort: number;
  registryPort: number;
}

/** A registry, a gateway, two providers and a consumer, each a process of its own. */
export class Cluster {
  readonly members: Member[] = [];
  readonly #stopping = new AbortController();
  readonly stopping: AbortSignal = this.#stopping.signal;

  /** Resolves to the gateway's URL once calls through it reach every service. */
  async start(ports: DemoPorts): Promise<string> {
    await requireFree(ports);
    const registry = await this.#launch('registry', CLI, ['registry', `--port=${ports.registryPort}`, '--no-state'])
      .listening;
    const gatewayFlags = [`--port=${ports.port}`, `--admin-port=${ports.adminPort}`, `--registry=${registry}`];
    const gateway = this.#launch('gateway', CLI, ['gateway', ...gatewayFlags]);
    for (const name of [...Array<string>(PROVIDERS).fill('provider'), 'consumer']) {
      this.#launch(name, require.resolve(`@rollcall/${name}`), [`--eureka.client.service-url.defaultZone=${registry}`]);
    }
    await Promise.all(this.members.map(({ listening }) => listening));
    await this.#untilCallsPass(await gateway.listening);
    for (const { name, pid, exited } of this.members) {
      void exited.then(() => {
        if (!this.stopping.aborted) console.log(`The ${name} with pid ${String(pid)} has stopped.`);
      });
    }
    return gateway.listening;
  }

  /** The registry goes last, so that the others can take their leave of it. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    const [registry, ...others] = this.members;
    await Promise.all(others.map((member) => member.stop()));
    await registry?.stop();
  }

  #launch(name: string, script: string, args: string[]): Member {
    this.stopping.throwIfAborted();
    const member = new Member(name, script, args, (text, isProblem) => {
      // The registry rightly finds that the services are going down, which is no news to whoever stopped them.
      if (!(isProblem && this.stopping.aborted)) console.log(`[${name}] ${text}`);
    });
    this.members.push(member);
    return member;
  }

  async #untilCallsPass(gateway: string): Promise<void> {
    const direct = new Set<string | undefined>();
    const viaConsumer = new Set<string | undefined>();
    const giveUpAtMs = performance.now() + START_MS;
    while (performance.now() < giveUpAtMs && (await pause(25, this.stopping))) {
      direct.add((await call(`${gateway}/provider/payments/42`)).instance).delete(undefined);
      viaConsumer.add((await call(`${gateway}/consumer/orders/42`)).payment?.instance).delete(undefined);
      if (direct.size === PROVIDERS && viaConsumer.size === PROVIDERS) return;
    }
    throw new RollcallError('START_FAILED', `No call passed through the gateway within ${START_MS / 1000} s.`);
  }
}

async function call(url: string): Promise<{ instance?: string; payment?: { instance: string } | null }> {
  try {
    const request = { url, signal: AbortSignal.timeout(5_000) };
    const { bytes } = await new Sender({ keepsConnections: false }).fetch(request, MAX_DOCUMENT_BYTES);
    return JSON.parse(decodeText(bytes)) as object;
  } catch {
    return {};
  }
}

/** Found out before anything starts, so that the message can name the demo's own flag. */
async function requireFree({ registryPort, port, adminPort }: DemoPorts): Promise<void> {
  const wanted = Object.entries({ '--registry-port': registryPort, '--port': port, '--admin-port': adminPort });
  const probes: HttpListener[] = [];
  try {
    for (const [portOption, number] of wanted) {
      const probe = HttpListener.create((_request, response) => response.destroy());
      probes.push(probe);
      await probe.listen({ host: '127.0.0.1', port: number, portOption });
    }
  } finally {
    await Promise.all(probes.map((probe) => probe.close()));
  }
}
