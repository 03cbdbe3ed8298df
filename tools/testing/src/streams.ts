import { defer } from './cleanup';
import { type Call, open } from './sockets';

/** Collects the JSON data of an event stream's one-line events. */
export async function readEvents(url: string, options?: Call) {
  const response = await open(url, options);
  const data: ReturnType<typeof JSON.parse>[] = [];
  let rest = '';
  response.on('error', () => undefined);
  response.setEncoding('utf8').on('data', (text) => {
    const lines = (rest + text).split('\n');
    rest = lines.pop()!;
    data.push(...lines.filter((line) => line.startsWith('data: ')).map((line) => JSON.parse(line.slice(6))));
  });
  const close = () => response.destroy();
  defer(close);
  return { data, close };
}
