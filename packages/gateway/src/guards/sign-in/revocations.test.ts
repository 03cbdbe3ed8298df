import { setMaxListeners } from 'node:events';
import { defer } from '@rollcall/testing/cleanup';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { Revocations } from './revocations';

it('tries a provider that stays down 13 times within five minutes, for 1,000 sessions at most', async () => {
  jest.useFakeTimers();
  defer(() => void jest.useRealTimers());
  const [logger, { signal: stopping }] = [recordingLogger(), new AbortController()];
  setMaxListeners(0, stopping);
  const revocations = new Revocations({ logger, random: () => 1, stopping });
  const provider = { id: 'company', revoke: jest.fn(() => Promise.reject(new Error('down'))) };
  for (let count = 0; count < 1_001; count++) await revocations.revoke(provider as never, {} as never);
  expect(logger.said('warn')).toHaveLength(1);
  await jest.advanceTimersByTimeAsync(5 * 60_000);
  expect([provider.revoke.mock.calls.length, logger.said('warn').length, jest.getTimerCount()]).toEqual([
    13_001, 1_001, 0,
  ]);
});
