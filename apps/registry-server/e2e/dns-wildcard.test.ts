import { itWith, Program, ROLLCALL } from '@rollcall/testing/processes';
import { eventually } from '@rollcall/testing/time';

const NO_NETWORK = ['--map-root-user', '--net'];
const itInNamespace = itWith('unshare', [...NO_NETWORK, 'sh', '-c', 'ip link set lo up && dig -v && nsenter -V']);

/** A registry in a network of its own, where nothing but loopback exists. */
async function registryOn(wildcard: string) {
  const setUp = 'ip link set lo up && ip address add 192.0.2.1/32 dev lo && ip address add fd00::1/128 dev lo nodad';
  const args = ['registry', '--open', '--dns-port=8600', `--rollcall.registry.dns.address=${wildcard}`];
  const registry = new Program('unshare', [
    ...NO_NETWORK,
    'sh',
    '-c',
    `${setUp} && exec "$@"`,
    'sh',
    process.execPath,
    ROLLCALL,
    ...args,
  ]);
  await registry.listening('dns');
  const inside = async (line: string) => {
    const enter = `--target ${registry.child.pid} --user --net --preserve-credentials`;
    const program = new Program('nsenter', `${enter} ${line}`.split(' '));
    expect([await program.exited, program.stderr]).toEqual([0, '']);
    return program.stdout.trim();
  };
  /** It asks from another address, which is the one that the system would choose to answer from. */
  const ownAddressAt = (address: string, mode = '+notcp') => {
    const [from, type] = address.includes(':') ? ['::1', 'AAAA'] : ['127.0.0.1', 'A'];
    return inside(`dig -r -b ${from} @${address} -p 8600 +short +tries=1 +timeout=2 ${mode} ns.rollcall ${type}`);
  };
  return { registry, inside, ownAddressAt };
}

for (const [wildcard, addresses] of [
  ['0.0.0.0', ['127.0.0.1', '127.0.0.2', '192.0.2.1']],
  ['::', ['127.0.0.2', '192.0.2.1', '::1', 'fd00::1']],
] as const) {
  itInNamespace(
    `DNS on ${wildcard} answers from the address that was asked, even one that is added later`,
    async () => {
      const { registry, inside, ownAddressAt } = await registryOn(wildcard);
      for (const address of addresses)
        expect([await ownAddressAt(address), await ownAddressAt(address, '+tcp')]).toEqual([address, address]);
      expect(await inside('dig -r @127.0.0.2 -p 8600 +noall +answer +additional rollcall NS')).toMatch(
        /^rollcall\.\s+5\s+IN\s+NS\s+ns\.rollcall\.\nns\.rollcall\.\s+5\s+IN\s+A\s+127\.0\.0\.2$/,
      );
      await inside('ip address add 192.0.2.2/32 dev lo');
      await eventually(async () => expect(await ownAddressAt('192.0.2.2')).toBe('192.0.2.2'));
      expect(await registry.stop()).toBe(0);
    },
  );
}
