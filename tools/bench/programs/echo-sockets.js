import { createServer } from 'node:http';
import { WebSocketServer } from 'ws';

const server = createServer((_request, response) => response.end()).listen(Number(process.argv[2]), '127.0.0.1');
new WebSocketServer({ server }).on('connection', (socket) => {
  socket.on('message', (data) => socket.send(data)).on('error', () => undefined);
});
