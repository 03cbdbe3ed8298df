import { once } from 'node:events';
import { createServer } from 'node:http';
import { LightController, linkedController } from './internal';

it('tells each listener once, with the first reason, and not those that left', () => {
  const controller = new LightController();
  const { signal } = controller;
  const heard = [];
  const leaving = () => heard.push('leaving');
  signal.addEventListener('abort', () => heard.push(signal.reason));
  signal.addEventListener('abort', leaving);
  signal.addEventListener('abort', { handleEvent: ({ type }) => heard.push(type) });
  signal.removeEventListener('abort', leaving);
  expect(signal.aborted).toBe(false);

  controller.abort('first');
  controller.abort('second');
  expect(heard).toEqual(['first', 'abort']);
  expect(signal.aborted).toBe(true);
  expect(() => signal.throwIfAborted()).toThrow('first');
});

it('aborts a real signal that is linked to it, with an AbortError by default', () => {
  const light = new LightController();
  const { controller } = linkedController(light.signal);
  light.abort();
  expect(controller.signal.reason).toMatchObject({ name: 'AbortError' });
});

it('ends a fetch', async () => {
  const controller = new LightController();
  const reason = new Error('enough');
  const server = createServer(() => controller.abort(reason)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    await expect(fetch(`http://127.0.0.1:${server.address().port}`, { signal: controller.signal })).rejects.toBe(
      reason,
    );
  } finally {
    server.close().closeAllConnections();
  }
});
