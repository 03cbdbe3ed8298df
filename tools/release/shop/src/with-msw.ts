import { delay, http, HttpResponse } from 'msw';
import { setupServer } from 'msw/node';
import { SLOW_MS, testCalls } from './mocked-calls.js';

let brokenCalls = 0;
setupServer(
  http.get('*/slow', async () => {
    await delay(SLOW_MS);
    return HttpResponse.text('late');
  }),
  http.post('*/upload', async ({ request }) => HttpResponse.text(await request.text())),
  http.post('*/broken', () => {
    brokenCalls++;
    return HttpResponse.error();
  }),
).listen({ onUnhandledRequest: 'error' });
testCalls(() => brokenCalls);
