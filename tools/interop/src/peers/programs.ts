import { delimiter, join } from 'node:path';
import { Program, ROOT } from '@rollcall/testing/processes';

/** Runs one of the programs that prepare.js installs, or else the machine's own. */
export function installed(name: string, args: string[]): Program {
  const folders = ['programs/target/bin', 'python/.venv/bin'].map((folder) => join(ROOT, 'tools/interop', folder));
  const PATH = [...folders, process.env.PATH].join(delimiter);
  return new Program(name, args, { env: { PATH } });
}
