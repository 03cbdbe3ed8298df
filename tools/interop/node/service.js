// A service on eureka-js-client, following deltas. It prints what its cache holds whenever that changes.
const { Eureka } = require('eureka-js-client');

const [registry, port] = process.argv.slice(2);

const client = new Eureka({
  shouldUseDelta: true,
  instance: {
    app: 'js-service',
    instanceId: `js-service:${port}`,
    hostName: '127.0.0.1',
    ipAddr: '127.0.0.1',
    port: { $: Number(port), '@enabled': true },
    vipAddress: 'js-service',
    dataCenterInfo: { '@class': 'com.netflix.appinfo.InstanceInfo$DefaultDataCenterInfo', name: 'MyOwn' },
  },
  eureka: {
    serviceUrls: { default: [`${registry}apps/`] },
    heartbeatInterval: 500,
    registryFetchInterval: 200,
    fetchMetadata: false,
  },
});

// It is read by VIP, because this client's deltas remove the wrong entry from its cache by app.
let shown;
setInterval(() => {
  const view = Object.entries(client.cache.vip).map(([vip, instances]) => [
    vip.toUpperCase(),
    instances.filter(({ status }) => status === 'UP').map(({ instanceId, metadata }) => ({ id: instanceId, metadata })),
  ]);
  const line = JSON.stringify({ view: Object.fromEntries(view) });
  if (line !== shown) console.log(line);
  shown = line;
}, 50);
client.start((error) => error && console.error(`FAILED ${error}`));
process.on('SIGTERM', () => client.stop((error) => process.exit(error ? 1 : 0)));
