// Loaded ahead of a server. After the message { delayMs }, every reply is held back for that long.
// It answers the message with the number of calls that were held back since the one before.
import { ServerResponse } from 'node:http';

const { end } = ServerResponse.prototype;
let delayMs = 0;
let delayed = 0;

ServerResponse.prototype.end = function (...args) {
  if (delayMs === 0) return end.apply(this, args);
  if (!this.req.url.startsWith('/actuator')) delayed++;
  setTimeout(() => end.apply(this, args), delayMs);
  return this;
};

process.on('message', (message) => {
  process.send({ delayed });
  delayMs = message.delayMs;
  delayed = 0;
});
process.channel.unref();
