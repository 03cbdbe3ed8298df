import { recordingLogger } from '@rollcall/testing/fixtures';
import { eventually } from '@rollcall/testing/time';
import { Emitter } from './emitter';

class Bell extends Emitter<{ rung: number }> {
  ring = (count: number) => this.emit('rung', count);
}

it('logs a listener that throws or rejects, and calls the rest', async () => {
  const logger = recordingLogger();
  const bell = new Bell(logger);
  const heard: number[] = [];
  bell.on('rung', () => {
    throw new Error('sync');
  });
  bell.on('rung', () => Promise.reject(new Error('async')));
  const off = bell.on('rung', (count) => heard.push(count));
  bell.ring(1);
  await eventually(() => expect(logger.said('error')).toHaveLength(2));
  off();
  bell.ring(2);
  expect(heard).toEqual([1]);
});

it('keeps one order when a listener raises an event', () => {
  const bell = new Bell(recordingLogger());
  const heard: number[] = [];
  bell.on('rung', (count) => count === 1 && bell.ring(2));
  bell.on('rung', (count) => heard.push(count));
  bell.ring(1);
  expect(heard).toEqual([1, 2]);
});
