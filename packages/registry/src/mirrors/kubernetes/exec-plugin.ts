import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import { Fields, parseDocument } from '@rollcall/core/codec';
import { codeOf, orUndefined } from '@rollcall/core/errors';
import type { Credentials } from './credentials';

const TIMEOUT_MS = 30_000;
/** A request must not start with credentials that are about to end. */
const MARGIN_MS = 10_000;

/** The program that a kubeconfig names to get credentials, as those of the clouds' clusters do. */
export class ExecPlugin {
  #last: { credentials: Promise<Credentials>; untilMs: number } | undefined;

  constructor(
    private readonly exec: Fields,
    private readonly folder: string,
  ) {}

  credentials(signal: AbortSignal): Promise<Credentials> {
    if (this.#last && Date.now() < this.#last.untilMs) return this.#last.credentials;
    const last = { credentials: this.#run(signal), untilMs: Infinity };
    last.credentials.then(
      ({ endsAtMs }) => (last.untilMs = endsAtMs - MARGIN_MS),
      () => (last.untilMs = 0),
    );
    return (this.#last = last).credentials;
  }

  forget(): void {
    this.#last = undefined;
  }

  async #run(signal: AbortSignal): Promise<Credentials & { endsAtMs: number }> {
    const { exec } = this;
    const command = exec.requiredText('command');
    const variables = exec.list('env').map((item) => new Fields(item, 'exec.env'));
    const asked = { apiVersion: exec.text('apiVersion'), kind: 'ExecCredential', spec: { interactive: false } };
    const env = {
      ...process.env,
      ...Object.fromEntries(variables.map((each) => [each.requiredText('name'), each.text('value')])),
      KUBERNETES_EXEC_INFO: JSON.stringify(asked),
    };
    const program = command.includes('/') ? resolve(this.folder, command) : command;
    // Neither its arguments nor its output go into a message, as they may hold secrets.
    const { stdout } = await promisify(execFile)(program, exec.list('args').map(String), {
      env,
      signal,
      timeout: TIMEOUT_MS,
    }).catch((error: unknown) => {
      const how = codeOf(error) === 'ENOENT' ? 'is not installed' : 'failed; run it by hand to see why';
      throw new Error(`The kubeconfig's program ${command} ${how}.`);
    });
    const status = orUndefined(() => parseDocument(stdout, 'json').object('status'));
    if (!status) throw new Error(`The kubeconfig's program ${command} printed no credentials.`);
    const [cert, key] = [status.text('clientCertificateData'), status.text('clientKeyData')];
    const endsAtMs = Date.parse(status.text('expirationTimestamp') ?? '') || Infinity;
    return { token: status.text('token'), tls: cert ? { cert, key } : {}, endsAtMs };
  }
}
