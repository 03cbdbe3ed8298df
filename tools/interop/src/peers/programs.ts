import { delimiter, join } from 'node:path';
import { Program, ROOT } from '@rollcall/testing';

/** Runs one of the programs that prepare.js installs, or else the machine's own. */
export function installed(name: string, args: string[]): Program {
  const PATH = join(ROOT, 'tools/interop/programs/target/bin') + delimiter + process.env.PATH;
  return new Program(name, args, { env: { PATH } });
}
