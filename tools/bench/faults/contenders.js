// The ways of calling the service. Each starts what it needs, and gives what the caller is to connect to.
import { freePort, SCRATCH, scratchFile } from '../lib/processes.js';
import { rollcall } from '../lib/servers.js';

const ROLLCALL_SET_ASIDE = /^(?=.*"level":(40|"warn")).*set aside/;

async function startGateway({ servers, withoutRetries, protocol, serve }) {
  const fileOf = (list) => scratchFile(`${servers[0].split(':')[1]}.yml`, `service.ribbon.listOfServers: ${list}`);
  const command = async (port) =>
    rollcall(
      'gateway',
      `--port=${port}`,
      `--admin-port=${await freePort()}`,
      '--eureka.client.enabled=false',
      '--zuul.routes.service=/service/**',
      `--config=${fileOf(servers)}`,
      ...(protocol === 'grpc'
        ? [
            '--server.http2.enabled=true',
            '--zuul.routes.ready.url=forward:/ready',
            '--rollcall.gateway.local[/ready].status=200',
          ]
        : []),
      ...(withoutRetries ? ['--ribbon.MaxAutoRetriesNextServer=0'] : []),
    );
  const url = await serve(command, protocol === 'grpc' ? '/ready' : '/service/health');
  return { url: `${url}/service`, setServers: fileOf };
}

function startClient({ servers, withoutRetries }) {
  return { client: { servers, ...(withoutRetries && { balancer: { retry: { nextServer: 0 } } }) } };
}

async function startNginx({ servers, withoutRetries, serve }) {
  const config = (port) => `
    daemon off; master_process off; pid ${SCRATCH}/${port}.pid; error_log stderr warn;
    events { worker_connections 16384; }
    http {
      access_log off; client_max_body_size 0;
      ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${SCRATCH}/${port}-${kind};`).join(' ')}
      upstream service { ${servers.map((server) => `server ${server};`).join(' ')} keepalive 32; }
      server {
        listen 127.0.0.1:${port};
        location / {
          proxy_pass http://service; proxy_http_version 1.1; proxy_set_header Connection "";
          proxy_connect_timeout 2s; proxy_read_timeout 30s; ${withoutRetries ? 'proxy_next_upstream off;' : ''}
        }
      }
    }`;
  const command = (port) => ['nginx', '-e', 'stderr', '-c', scratchFile(`${port}.conf`, config(port))];
  return { url: await serve(command, '/health') };
}

async function startHaproxy({ servers, withoutRetries, serve }) {
  const config = (port) => `
    defaults
      mode http
      timeout connect 2s
      timeout client 30s
      timeout server 30s
      retries ${withoutRetries ? 0 : 3}
      option redispatch
    listen service
      bind 127.0.0.1:${port}
      balance roundrobin
      option httpchk GET /health
      ${servers.map((server, index) => `server instance-${index} ${server} check`).join('\n')}\n`;
  const command = (port) => ['haproxy', '-db', '-f', scratchFile(`${port}.cfg`, config(port))];
  return { url: await serve(command, '/health') };
}

/** `setAside` matches the line logged when an instance is taken out of use. A peer is reported, and fails no run. */
export const CONTENDERS = {
  gateway: { start: startGateway, setAside: ROLLCALL_SET_ASIDE },
  client: { start: startClient, setAside: ROLLCALL_SET_ASIDE, buffersReplies: true },
  nginx: { start: startNginx, setAside: /upstream server temporarily disabled/, isPeer: true },
  haproxy: { start: startHaproxy, setAside: /Server \S+ is DOWN/, isPeer: true },
};
