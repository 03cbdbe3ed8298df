import { isatty } from 'node:tty';

/** SIGHUP asks a server to read its settings again, unless it comes from a terminal that has closed. */
export function surviveHangUp(): void {
  const hadTerminal = isatty(1);
  process.on('SIGHUP', () => {
    if (hadTerminal && !isatty(1)) process.kill(process.pid, 'SIGTERM');
  });
}
