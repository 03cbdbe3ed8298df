import { join } from 'node:path';
import { Program, ROOT } from '@rollcall/testing/processes';
import { call, freePort } from '@rollcall/testing/sockets';
import trains from '../../trains.json';

const trainsOf = (wanted: string): string[] =>
  trains.filter(({ profile }) => profile.split(',').includes(wanted)).map(({ cloud }) => cloud);

export const TRAINS = trainsOf('current');
const [ZUUL_TRAIN] = trainsOf('zuul');

async function runJar(
  name: string,
  train: string,
  readyPath: string,
  settings: (url: string) => Record<string, unknown>,
  { port: given, cwd = ROOT }: { port?: number; cwd?: string } = {},
) {
  const port = given ?? (await freePort());
  const url = `http://127.0.0.1:${port}`;
  const all = {
    'server.address': '127.0.0.1',
    'server.port': port,
    'eureka.instance.hostname': '127.0.0.1',
    'eureka.instance.ip-address': '127.0.0.1',
    // Otherwise Spring asks DNS for the name of an outward interface.
    'spring.cloud.inetutils.ignored-interfaces': '.*',
    ...settings(url),
  };
  const jar = join(ROOT, `tools/interop/java/${name}/target/${train}/${name}.jar`);
  const args = Object.entries(all).map(([key, value]) => `--${key}=${value}`);
  // Zuul's release is older than Java's modules.
  const flags = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '--add-opens=java.base/java.lang=ALL-UNNAMED'];
  const program = new Program('java', [...flags, '-jar', jar, ...args], { cwd });
  await program.until(async () => {
    expect(program.stdout).toMatch(/Started \w+ in/);
    expect((await call(url + readyPath)).status).toBe(200);
  }, 110_000);
  return Object.assign(program, { url, port });
}

/** A Spring Cloud Eureka server whose reads do not lag, so that its answers can be compared. */
export function runEurekaServer(train: string) {
  return runJar('eureka-server', train, '/eureka/apps', (url) => ({
    'eureka.client.register-with-eureka': false,
    'eureka.client.fetch-registry': false,
    'eureka.client.service-url.defaultZone': `${url}/eureka/`,
    'eureka.server.use-read-only-response-cache': false,
  }));
}

/** A Spring Cloud Eureka server in a cluster. All are on one host, so it is told which URL is its own. */
export function runEurekaPeer(train: string, port: number, peerUrls: string[]) {
  const settings = (url: string) => ({
    'spring.application.name': 'eureka',
    'eureka.client.register-with-eureka': false,
    'eureka.client.service-url.defaultZone': [...peerUrls, url].map((peer) => `${peer}/eureka/`).join(),
    'eureka.server.my-url': `${url}/eureka/`,
    'eureka.server.registry-sync-retries': 1,
    'eureka.server.response-cache-update-interval-ms': 500,
  });
  return runJar('eureka-server', train, '/eureka/apps', settings, { port });
}

export function runSpringConfigServer(
  train: string,
  settings: Record<string, unknown>,
  options: { cwd?: string } = {},
) {
  return runJar('config-server', train, '/encrypt/status', () => settings, options);
}

export function runSpringConfigClient(train: string, settings: Record<string, unknown>) {
  return runJar('config-client', train, '/value/none', () => settings);
}

export function runSpringService(train: string, eurekaUrl: string, settings = {}) {
  return runJar('spring-service', train, '/instances/none', () => ({
    'spring.application.name': 'spring-service',
    'eureka.client.service-url.defaultZone': eurekaUrl,
    'eureka.client.registry-fetch-interval-seconds': 1,
    'eureka.instance.lease-renewal-interval-in-seconds': 1,
    'spring.cloud.loadbalancer.cache.enabled': false,
    'logging.level.com.netflix.discovery': 'DEBUG',
    ...settings,
  }));
}

/** Registers as `provider`, and exports every span that its caller has sampled. */
export function runTracedService(eurekaUrl: string, tracesUrl: string) {
  return runJar('traced-service', trainsOf('tracing')[0], '/actuator/health', () => ({
    'spring.application.name': 'provider',
    'eureka.client.service-url.defaultZone': eurekaUrl,
    'management.otlp.tracing.endpoint': tracesUrl,
    'management.tracing.sampling.probability': 0,
  }));
}

/** A caller on Ribbon: Zuul, which routes `/<service>/**` by its own cache of the registry. */
export function runRibbonCaller(eurekaUrl: string, readyPath: string) {
  return runJar('zuul', ZUUL_TRAIN, readyPath, () => ({
    'spring.application.name': 'ribbon-caller',
    'eureka.client.service-url.defaultZone': eurekaUrl,
    'eureka.client.registry-fetch-interval-seconds': 1,
    'eureka.instance.lease-renewal-interval-in-seconds': 1,
    'ribbon.ServerListRefreshInterval': 500,
    'ribbon.ReadTimeout': 10_000,
    'logging.level.com.netflix.discovery': 'DEBUG',
  }));
}

export function runSecureGateway(train: string, file: string, port: number) {
  return runJar('secure-gateway', train, '/public/ready', () => ({ 'spring.config.location': file }), { port });
}

/** `name` is that of a Java module. Each route file answers `readyPath`. */
export function runSpringGateway(name: string, train: string, routeFile: string, upstream: string, readyPath: string) {
  return runJar(name, name === 'zuul' ? ZUUL_TRAIN : train, readyPath, () => ({
    'spring.config.location': routeFile,
    UPSTREAM: upstream,
  }));
}
