import { join } from 'node:path';
import { ECHO_ROUTE, grpcClient } from '@rollcall/testing/grpc';
import { Program, runGatewayOn } from '@rollcall/testing/processes';

const python = (...args: string[]) =>
  new Program(join(__dirname, '../python/.venv/bin/python'), [join(__dirname, '../python/grpc_echo.py'), ...args]);

it("carries Python's grpcio at both ends, and between it and grpc-js", async () => {
  const server = python('serve');
  const port = await server.until(() => /^(\d+)\n/.exec(server.stdout)[1]);
  const route = JSON.stringify({ ...ECHO_ROUTE, uri: `http://127.0.0.1:${port}` });
  const gateway = await runGatewayOn(`server.http2.enabled: true\nspring.cloud.gateway.routes: [${route}]`);
  const client = python('call', new URL(gateway.url).host);
  expect([await client.exited, client.stderr]).toEqual([0, '']);
  expect(JSON.parse(client.stdout)).toEqual({
    one: 'A',
    large: Array(3).fill(3_000_000),
    up: 'a+b',
    down: ['a', 'b', 'c'],
    both: ['re 1', 're 2'],
    // grpcio rounds a timeout up.
    deadline: expect.stringMatching(/^(9\d|10[01])$/),
    missing: ['NOT_FOUND', 'no süch order', ['gone', 'for good']],
    late: 'DEADLINE_EXCEEDED',
    unrouted: ['UNIMPLEMENTED', 'No route matches this path.', []],
  });
  await server.until(() => expect(server.stdout).toContain('cancelled'));
  expect([await grpcClient(gateway.url).ask('b'), gateway.warnings]).toEqual(['B', []]);
});
