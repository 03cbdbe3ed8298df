import { exitWithError, Service, serviceOptionsFrom } from '@rollcall/service';
import { loadSettings } from '@rollcall/settings';
import express from 'express';

async function main(): Promise<void> {
  const app = express();
  const service = new Service(serviceOptionsFrom(loadSettings(), { name: 'provider', port: 0, app }));

  app.get('/payments/:id', (request, response) => {
    const id = Number(request.params.id);
    if (Number.isSafeInteger(id)) response.json({ id, instance: service.instanceId, amount: 19.99, currency: 'EUR' });
    else response.status(400).json({ error: 'The id must be a whole number.' });
  });

  await service.start();
}

main().catch(exitWithError);
