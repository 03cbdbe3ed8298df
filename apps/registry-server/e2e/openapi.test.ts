import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { node, ROOT } from '@rollcall/testing/processes';
import { call } from '@rollcall/testing/sockets';
import Ajv from 'ajv/dist/2020';
import { Router } from 'express';
import { parse } from 'yaml';

const description = parse(readFileSync(join(ROOT, 'docs/reference/openapi.yml'), 'utf8'));
const resolve = (entry) =>
  entry.$ref
    ?.split('/')
    .slice(1)
    .reduce((parent, key) => parent[key], description) ?? entry;
const operations = Object.entries(description.paths).flatMap(([path, { parameters = [], ...methods }]) =>
  Object.entries(methods).map(([method, operation]) => ({
    ...operation,
    path,
    method: method.toUpperCase(),
    parameters: [...parameters, ...(operation.parameters ?? [])].map(resolve),
  })),
);
/** It shares the route of `/eureka/apps/{app}`. */
const DELTA = '/eureka/apps/delta';

it('is valid OpenAPI', async () => {
  const validator = node([join(ROOT, 'node_modules/.bin/validate-api'), 'docs/reference/openapi.yml']);
  await validator.exited;
  expect(JSON.parse(validator.stdout)).toEqual({ valid: true });
});

it('has every path and method that the router has', async () => {
  const added = jest.spyOn(Router.prototype, 'all');
  const { url } = await serveRegistry();
  const paths = added.mock.calls.map(([path]) => path.replace('{/v2}', '').replace(/:(\w+)/g, '{$1}'));
  added.mockRestore();
  expect([...paths, DELTA].sort()).toEqual(Object.keys(description.paths).sort());
  for (const path of paths) {
    const { allow } = (await call(url + path.replace(/[{}]/g, ''), { method: 'PATCH' })).headers;
    const methods = operations.flatMap((operation) => (operation.path === path ? operation.method : []));
    expect([path, ...allow.split(', ').sort()]).toEqual([path, ...methods.sort()]);
  }
});

function send(url, { path, method, parameters, requestBody }) {
  const example = (name) => parameters.find((parameter) => parameter.name === name).example;
  const query = parameters.flatMap((one) =>
    one.in === 'query' && (one.required || one.name === 'isConfirmed') ? [[one.name, one.example]] : [],
  );
  return fetch(`${url}${path.replace(/\{(\w+)\}/g, (_, name) => example(name))}?${new URLSearchParams(query)}`, {
    method,
    headers: { accept: 'application/json', 'content-type': 'application/json' },
    body: JSON.stringify(requestBody?.content['application/json'].example),
  });
}

it.each(operations)('says truly what $method $path answers to its example', async (operation) => {
  const { url } = await serveRegistry();
  await send(
    url,
    operations.find(({ method, path }) => method === 'POST' && path === '/eureka/apps/{app}'),
  );
  // A client asks for changes only once it has had the whole list.
  if (operation.path === DELTA) await call(`${url}/eureka/apps`);
  const reply = await send(url, operation);
  const [status, success] = Object.entries(operation.responses)[0];
  const [type, { schema = {} }] = Object.entries(resolve(success).content ?? {})[0] ?? [undefined, {}];
  expect([reply.status, reply.headers.get('content-type')?.split(';')[0]]).toEqual([Number(status), type]);

  const body = type === 'application/json' ? await reply.json() : await reply.body?.cancel();
  const validate = new Ajv({ strict: false }).compile({ ...schema, components: description.components });
  expect(validate(body) || validate.errors).toBe(true);
});
