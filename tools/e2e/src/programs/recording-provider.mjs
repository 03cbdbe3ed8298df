// A provider that writes down each POST the moment that it arrives, so that the record survives a SIGKILL.
import { appendFileSync } from 'node:fs';
import { startService } from '@rollcall/service';

const [registry, journal] = process.argv.slice(2);

await startService({
  name: 'provider',
  port: 0,
  registry,
  app(request, response) {
    if (request.method === 'POST') appendFileSync(journal, `${request.url}\n`);
    // A moment's work, so that there are requests in flight to cut off.
    setTimeout(() => response.end(String(process.pid)), 5);
  },
});
