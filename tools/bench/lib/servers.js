import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, ROOT, SCRATCH, scratchFile, serve } from './processes.js';

export const SMALL_REPLY = '{"id":42,"instance":"provider-1","amount":19.99,"currency":"EUR","paid":true}';
export const LARGE_BYTES = 1024 * 1024;
const TRAIN = JSON.parse(readFileSync(join(ROOT, 'tools/interop/trains.json'), 'utf8')).at(-1).cloud;

export const rollcall = (...args) => [process.execPath, join(ROOT, 'apps/cli/bin/rollcall.js'), ...args];
export const program = (name, ...args) => [process.execPath, join(ROOT, `tools/bench/programs/${name}.js`), ...args];

export function serveRegistry(args = [], options = {}) {
  return serve((port) => rollcall('registry', `--port=${port}`, ...args), '/actuator/health', options);
}

export async function serveGateway(registry, readyPath, args = [], options = {}) {
  const adminPort = await freePort();
  const command = (port) =>
    rollcall('gateway', `--port=${port}`, `--admin-port=${adminPort}`, `--registry=${registry.url}`, ...args);
  return { ...(await serve(command, readyPath, options)), adminUrl: `http://127.0.0.1:${adminPort}` };
}

/** A Spring application on the JVM's defaults. */
export function serveJava(name, readyPath, settingsFor, options) {
  const command = (port, url) => {
    const settings = {
      'server.address': '127.0.0.1',
      'server.port': port,
      'server.tomcat.max-keep-alive-requests': -1,
      'eureka.instance.hostname': '127.0.0.1',
      'eureka.instance.ip-address': '127.0.0.1',
      'spring.cloud.inetutils.ignored-interfaces': '.*',
      ...settingsFor(url),
    };
    const jar = join(ROOT, `tools/interop/java/${name}/target/${TRAIN}/${name}.jar`);
    return ['java', '-jar', jar, ...Object.entries(settings).map(([key, value]) => `--${key}=${value}`)];
  };
  return serve(command, readyPath, options);
}

export function serveEureka(options) {
  const alone = (url) => ({
    'eureka.client.register-with-eureka': false,
    'eureka.client.fetch-registry': false,
    'eureka.client.service-url.defaultZone': `${url}/eureka/`,
  });
  return serveJava('eureka-server', '/eureka/status', alone, options);
}

/** One process, with no access log and no end to keep-alive. */
export function serveNginx(locations, readyPath, upstreamPort, tls) {
  const command = (port) => {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (kind) => `${kind}_temp_path ${SCRATCH}/${kind};`,
    );
    const upstream = upstreamPort
      ? `upstream service { server 127.0.0.1:${upstreamPort}; keepalive 128; keepalive_requests 100000000; }`
      : '';
    const secure = tls
      ? ` ssl; ssl_protocols TLSv1.3; ssl_certificate ${tls.cert}; ssl_certificate_key ${tls.key}`
      : '';
    const config = `daemon off; master_process off; pid ${SCRATCH}/${port}.pid; error_log stderr; events { worker_connections 4096; }
      http { access_log off; sendfile on; keepalive_requests 100000000; keepalive_timeout 600; ${temporary.join(' ')} ${upstream}
        server { listen 127.0.0.1:${port}${secure}; ${locations} } }`;
    return ['nginx', '-e', 'stderr', '-c', scratchFile(`${port}.conf`, config)];
  };
  return serve(command, readyPath, { tls });
}

export function serveUpstream() {
  const large = scratchFile('large.bin', Buffer.alloc(LARGE_BYTES, 'x'));
  return serveNginx(
    `location ~ /large$ { try_files /large.bin =404; root ${join(large, '..')}; } location / { default_type application/json; return 200 '${SMALL_REPLY}'; }`,
    '/small',
  );
}
