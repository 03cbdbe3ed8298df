// Answers every gRPC call on the second port with the bytes of a file. The first port only shows that it is up.
import { readFileSync } from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';

const [readyPort, port, file] = process.argv.slice(2);
const reply = readFileSync(file);
const server = http2.createServer().on('stream', (stream) => {
  stream.on('error', () => undefined).resume();
  stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' }));
  stream.on('end', () => {
    if (stream.closed) return;
    stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
    stream.end(reply);
  });
});
server.listen(Number(port), '127.0.0.1', () =>
  http.createServer((_request, response) => response.end()).listen(Number(readyPort), '127.0.0.1'),
);
