import { folderWith } from '@rollcall/testing/files';
import { loadSettings } from '..';

function read(env: Record<string, string>, text = '') {
  return loadSettings({ cwd: folderWith(), env, args: [`--text=${text}`] }).read({
    text: { key: 'text', type: 'text', about: '' },
    metadata: { key: 'metadata', type: 'map', about: '' },
  });
}

it("gives a placeholder a Service's host and port, and never tcp://… for a port", () => {
  const env = { REDIS_SERVICE_HOST: 'fd00::1', REDIS_SERVICE_PORT: '1', REDIS_PORT: 'tcp://[fd00::1]:1' };
  const text = '${REDIS_SERVICE_HOST} ${redis.service.port} ${REDIS_PORT:2} ${redis.port:3}';
  expect(read(env, text).text).toBe('fd00::1 1 2 3');
  expect(read({ ...env, REDIS_PORT: '4' }, text).text).toBe('fd00::1 1 4 4');
});

it("tells a user's own variables from a Service's, though their names end alike", () => {
  const own = { METADATA_SERVICE_HOST: 'a.example', METADATA_SERVICE_PORT: '1', METADATA_PORT: '2' };
  const links = {
    METADATA_A_SERVICE_HOST: '10.0.0.1',
    METADATA_A_SERVICE_PORT_HTTP: '80',
    METADATA_A_PORT_80_TCP_ADDR: '10.0.0.1',
    METADATA_SERVICE_PORT_B_PORT: 'tcp://10.0.0.2:80',
    METADATA_SERVICE_PORT_B_SERVICE_PORT: '80',
  };
  expect(read({ ...own, ...links }).metadata).toEqual({ 'service.host': 'a.example', 'service.port': '1', port: '2' });
});
