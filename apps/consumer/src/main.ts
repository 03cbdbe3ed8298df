import { createHttpClient, get } from '@rollcall/http-client';
import { exitWithError, Service, serviceOptionsFrom } from '@rollcall/service';
import { loadSettings } from '@rollcall/settings';
import express from 'express';

interface Payment {
  id: number;
  instance: string;
  amount: number;
  currency: string;
}

async function main(): Promise<void> {
  const app = express();
  const service = new Service(serviceOptionsFrom(loadSettings(), { name: 'consumer', port: 0, app }));

  const payments = createHttpClient({
    service: 'provider',
    discovery: service.discovery,
    breakers: service.breakers,
    logger: service.logger,
    balancer: { metrics: service.metrics },
    timeoutMs: 2_000,
    endpoints: { find: get('/payments/:id').returns<Payment | null>() },
    fallback: { find: () => null },
  });

  app.get('/orders/:id', async (request, response) => {
    const id = Number(request.params.id);
    if (!Number.isSafeInteger(id)) return response.status(400).json({ error: 'The id must be a whole number.' });
    const payment = await payments.find({ params: { id } });
    return response.json(payment ? { id, payment } : { id, payment, fallback: true });
  });

  await service.start();
}

main().catch(exitWithError);
