import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { Program, ROOT } from '@rollcall/testing/processes';
import { freePort } from '@rollcall/testing/sockets';

const PORTS = /\b(8761|808[01]|300[0-3])\b/g;

/** The page's blocks in order. `sh repeat` may be run until its output is right, and in `text varies` the counts may differ. */
async function stepsOf(tarball: string) {
  const page = readFileSync(join(ROOT, 'docs/learn/tutorial.md'), 'utf8');
  const ports = new Map<string, string>();
  for (const port of new Set(page.match(PORTS))) ports.set(port, String(await freePort()));
  const text = page.replace(PORTS, (port) => ports.get(port)!).replace(/\/path\/to\/\S+\.tgz/, tarball);
  const blocks = text.matchAll(/(?:`([\w.]+)`:\n\n)?^```(\w+) ?(\w*)\n(.*?)^```/gms);
  return Array.from(blocks, ([, file, language, mark, body]) => ({ file, language, mark, body }));
}

export function describeTutorial(tarball: string): void {
  it('gives the outputs that the tutorial shows, when its commands are typed into one shell', async () => {
    const cwd = folderWith();
    const shell = new Program('bash', [], { cwd, detached: true });
    defer(() => {
      // Whatever a failed run has left in the background, frozen or not.
      if (!shell.hasExited) process.kill(-shell.child.pid!, 'SIGKILL');
    });
    const type = async (commands: string) => {
      shell.stdout = '';
      shell.child.stdin!.write(`{ ${commands}} </dev/null; echo "--done $?"\n`);
      const [, output, code] = await shell.until(() => {
        expect(shell.stdout).toMatch(/--done \d+\n$/);
        return /^(.*)--done (\d+)\n$/s.exec(shell.stdout)!;
      }, 120_000);
      return { output, code: Number(code) };
    };

    const steps = await stepsOf(tarball);
    expect(steps.filter(({ language }) => language === 'text').length).toBeGreaterThan(10);
    for (const [index, { file, language, mark, body }] of steps.entries()) {
      if (language === 'text') continue;
      const shown = steps[index + 1]?.language === 'text' ? steps[index + 1] : undefined;
      const plain = (text: string) =>
        (shown?.mark === 'varies' ? text.replace(/\b[1-9]\d*\b/g, 'N') : text).replace(/[ \t]+/g, ' ').trim();
      const run = async () => {
        const { output, code } = await type(body);
        if (shown) expect({ body, output: plain(output) }).toEqual({ body, output: plain(shown.body) });
        else expect({ body, code }).toEqual({ body, code: 0 });
      };
      if (language !== 'sh') writeFileSync(join(cwd, file), body);
      else await (mark === 'repeat' ? shell.until(run, 60_000) : run());
    }
    shell.child.stdin!.end('wait\n');
    expect(await shell.exited).toBe(0);
  }, 360_000);
}
