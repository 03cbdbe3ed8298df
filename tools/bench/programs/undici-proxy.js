// The floor for a proxy on node:http and undici: no routes, no checks, no back-pressure.
import { createServer } from 'node:http';
import { Pool } from 'undici';

const [port, upstream] = process.argv.slice(2);
const pool = new Pool(upstream);
createServer(({ method, url: path, headers }, response) => {
  pool.dispatch(
    { method, path, headers },
    {
      onConnect: () => undefined,
      onHeaders: (status, raw) => void response.writeHead(status, raw.map(String)),
      onData: (chunk) => void response.write(chunk),
      onComplete: () => response.end(),
      onError: () => response.destroy(),
    },
  );
}).listen(Number(port), '127.0.0.1');
