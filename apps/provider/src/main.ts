import { loadLiveSettings } from '@rollcall/config';
import { messageOf } from '@rollcall/core/errors';
import { discoverWith, exitWithError, Service, serviceOptionsFrom } from '@rollcall/service';
import express from 'express';

const PAYMENTS = {
  currency: { key: 'payments.currency', type: 'text', about: 'Default EUR.' },
} as const;

async function main(): Promise<void> {
  const app = express();
  // Files, the environment and, if they import one, a config server.
  const { settings, follow } = await loadLiveSettings({ name: 'provider', discover: discoverWith });
  let payments = settings.read(PAYMENTS);
  const stopping = new AbortController();
  const onStop = stopping.abort.bind(stopping);
  const service = new Service(serviceOptionsFrom(settings, { name: 'provider', port: 0, app, onStop }));

  app.get('/payments/:id', (request, response) => {
    const id = Number(request.params.id);
    const { currency = 'EUR' } = payments;
    if (Number.isSafeInteger(id)) response.json({ id, instance: service.instanceId, amount: 19.99, currency });
    else response.status(400).json({ error: 'The id must be a whole number.' });
  });

  await service.start();
  await follow({
    apply: (changed) => void (payments = changed.read(PAYMENTS)),
    onRefused: (error) => {
      service.logger.error({}, `The old settings stay. ${messageOf(error)}`);
    },
    signal: stopping.signal,
  });
}

main().catch(exitWithError);
