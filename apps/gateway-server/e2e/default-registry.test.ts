import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { itWith, Program, ROLLCALL } from '@rollcall/testing/processes';
import { eventually } from '@rollcall/testing/time';

// The default registry has a fixed port, so these programs get a network of their own.
const OWN_NETWORK = ['--map-root-user', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'];
const itInNamespace = itWith('unshare', [...OWN_NETWORK, 'nsenter', '--version']);

itInNamespace('reports to the default registry if it finds its services there, and only then', async () => {
  const registry = new Program('unshare', [...OWN_NETWORK, process.execPath, ROLLCALL, 'registry', '--no-state']);
  await registry.listening('registry');
  const entering = [`--target=${registry.child.pid}`, '--user', '--net', '--preserve-credentials'];
  const beside = (...args: string[]) => new Program('nsenter', [...entering, process.execPath, ROLLCALL, ...args]);
  const gateway = (name: string, ...args: string[]) =>
    beside('gateway', '--port=0', '--admin-port=0', `--spring.application.name=${name}`, ...args).listening('gateway');
  const fixed = folderWith({ 'a.yml': "spring.cloud.gateway.routes: [{ id: all, uri: 'http://127.0.0.1:1' }]" });

  await gateway('fixed', '--config', join(fixed, 'a.yml'));
  await gateway('withheld', '--eureka.client.register-with-eureka=false');
  await gateway('plain');
  await gateway('several', '--workers=2');
  await eventually(async () => {
    const listing = beside('ls', '--json');
    await listing.exited;
    const reporting = JSON.parse(listing.stdout).map(({ app, metadata }) => [app, 'rollcall.reports' in metadata]);
    expect(reporting.sort()).toEqual([
      ['PLAIN', true],
      ['SEVERAL', true],
    ]);
  });
});
