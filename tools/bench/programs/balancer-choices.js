import { LoadBalancer, peakEwma, staticServerList } from '@rollcall/balancer';
import { printTimed } from './timed.js';

const [rule, seconds, count] = process.argv.slice(2);
const servers = Array.from({ length: Number(count) }, (_, index) => ({
  url: `127.0.0.1:${10_000 + index}`,
  zone: `zone-${index % 3}`,
}));
const balancer = new LoadBalancer({
  name: 'bench',
  serverList: staticServerList(servers),
  rule: rule === 'peak-ewma' ? peakEwma() : undefined,
});
// Every server gets a history, as it has in use.
for (let call = 0; call < 5_000; call++) await balancer.execute(async () => ({ status: 200 }));

await printTimed(seconds, 10_000, () => {
  let errors = 0;
  for (let turn = 0; turn < 10_000; turn++) if (!balancer.choose()) errors++;
  return errors;
});
