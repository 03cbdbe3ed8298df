import { spawn } from 'node:child_process';
import { RollcallError } from '@rollcall/core';
import { codeOf } from '@rollcall/core/errors';

const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;
const KEPT_ERROR_LENGTH = 4_096;

export interface RunOptions {
  env?: NodeJS.ProcessEnv;
  input?: string;
  /** It is ended once it has printed nothing for this long. A large fetch takes longer, and reports its progress. */
  silenceMs: number;
  /** Default: ten minutes. */
  limitMs?: number;
  signal: AbortSignal;
}

/** Runs a program with no shell, and gives what it printed. A failure's message is the program's own complaint. */
export function runProgram(program: string, args: readonly string[], options: RunOptions): Promise<Buffer> {
  const { env = process.env, input, silenceMs, limitMs = 10 * 60_000, signal } = options;
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    // In a group of its own, so that its helpers end with it and it has no terminal to ask for a password on.
    const isGroup = process.platform !== 'win32';
    const child = spawn(program, args, { env, detached: isGroup });
    const output: Buffer[] = [];
    let size = 0;
    let complaint = '';

    const settle = (error?: Error): void => {
      clearTimeout(silence);
      clearTimeout(limit);
      signal.removeEventListener('abort', abort);
      if (error) reject(error);
      else resolve(Buffer.concat(output));
    };
    const end = (reason: string): void => {
      try {
        // SIGTERM lets git remove its lock files.
        if (child.pid !== undefined) process.kill(isGroup ? -child.pid : child.pid, 'SIGTERM');
      } catch {
        // It has just ended by itself.
      }
      settle(new Error(`${program} ${reason}`));
    };
    const abort = end.bind(undefined, 'was stopped');
    const silence = setTimeout(end, silenceMs, `got no answer for ${silenceMs} ms`);
    const limit = setTimeout(end, limitMs, `ran for more than ${limitMs} ms`);
    signal.addEventListener('abort', abort);

    child.stdout.on('data', (chunk: Buffer) => {
      silence.refresh();
      size += chunk.length;
      if (size <= MAX_OUTPUT_BYTES) output.push(chunk);
      else end(`printed more than ${MAX_OUTPUT_BYTES} bytes`);
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      silence.refresh();
      complaint = (complaint + text).slice(-KEPT_ERROR_LENGTH);
    });
    child.stdin.on('error', () => undefined).end(input);
    child.on('error', (error) => {
      const isMissing = codeOf(error) === 'ENOENT';
      settle(isMissing ? new RollcallError('START_FAILED', `${program} is not installed, or not on the PATH.`) : error);
    });
    child.on('close', (code) => {
      settle(code === 0 ? undefined : new Error(summarize(complaint) || `${program} exited with ${String(code)}`));
    });
  });
}

/** Without the progress reports and the general advice. */
function summarize(complaint: string): string {
  const lines = [...new Set(complaint.split(/[\r\n]+/).map((line) => line.trim().replace(/\.$/, '')))];
  const causes = lines.filter((line) => /^(fatal|error|ssh|svn):|denied|verification|load key|not found/i.test(line));
  return (causes.length > 0 ? causes : lines.filter(Boolean)).slice(0, 3).join('; ').slice(0, 500);
}
