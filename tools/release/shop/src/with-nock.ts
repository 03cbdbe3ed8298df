import nock from 'nock';
import { ORIGINS, SLOW_MS, testCalls } from './mocked-calls.js';

let brokenCalls = 0;
for (const origin of ORIGINS) {
  const scope = nock(origin).persist();
  scope.get('/slow').delay(SLOW_MS).reply(200, 'late');
  scope.post('/upload').reply(200, (_path, body) => body);
  scope.post('/broken').replyWithError('reset');
  scope.on('request', ({ path }) => (brokenCalls += Number(path === '/broken')));
}
testCalls(() => brokenCalls);
