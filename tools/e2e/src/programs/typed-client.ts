// Compiled, and never run. Each @ts-expect-error fails the compilation if its line is accepted.
import type { Logger } from '@rollcall/core';
import { type ClientOptions, createHttpClient, del, get, post, type Reply } from '@rollcall/http-client';
import { Service, startService } from '@rollcall/service';
import { z } from 'zod';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function resultOf<Actual>(call: Promise<Actual>): { is<Expected>(proof: Same<Actual, Expected>): void };

interface Payment {
  id: number;
}

const endpoints = {
  list: get('/payments').returns<Payment[]>(),
  find: get('/payments/:id').returns<Payment>(),
  file: get('/users/{user}/files/{name}.json?rev={rev}')
    .dismiss404()
    .returns(z.object({ size: z.number() })),
  search: get('/search').query<{ q: string }>().headers<{ 'x-tenant': string }>(),
  create: post('/payments').body<{ amount: number }>().returns<Payment>(),
  remove: del('/payments/:id').raw(),
};
const client = createHttpClient({ url: 'localhost', endpoints });

resultOf(client.list()).is<Payment[]>(true);
resultOf(client.find({ params: { id: 1 }, query: { any: [1, 'a'] } })).is<Payment>(true);
resultOf(client.file({ params: { user: 'u', name: 'n' } })).is<{ size: number } | undefined>(true);
resultOf(client.search({ query: { q: 'x' }, headers: { 'x-tenant': 't' } })).is<unknown>(true);
resultOf(client.create({ body: { amount: 1 } })).is<Payment>(true);
resultOf(client.remove({ params: { id: 1 } })).is<Reply>(true);
resultOf(createHttpClient({ url: 'localhost', endpoints, dismiss404: true }).list()).is<Payment[] | undefined>(true);

// @ts-expect-error the path has a parameter
client.find();
// @ts-expect-error it is called id
client.find({ params: { ID: 1 } });
// @ts-expect-error it cannot be undefined
client.find({ params: { id: undefined } });
// @ts-expect-error name is missing
client.file({ params: { user: 'u', rev: 1 } });
// @ts-expect-error this path has no parameter
client.list({ params: { id: 1 } });
// @ts-expect-error the declared query is missing
client.search({ headers: { 'x-tenant': 't' } });
// @ts-expect-error the body is missing
client.create({});
// @ts-expect-error the amount is a number
client.create({ body: { amount: '1' } });
// @ts-expect-error this endpoint takes no body
client.list({ body: {} });

createHttpClient({ url: 'localhost', endpoints, fallback: { find: ({ params }) => ({ id: Number(params.id) }) } });
// @ts-expect-error a fallback must give the declared type
createHttpClient({ url: 'localhost', endpoints, fallback: { find: () => null } });
// @ts-expect-error there is no such method
createHttpClient({ url: 'localhost', endpoints, fallback: { lost: () => [] } });

const more = {
  before: get('/a').returns<Payment>().raw(),
  after: get('/a').raw().returns<Payment>(),
  page: get('/a').query<{ size?: number }>(),
  pay: post('/a').body(z.object({ amount: z.number(), fee: z.number().default(1) })),
};
const other = createHttpClient({ url: 'localhost', endpoints: more, fallback: { page: ({ query }) => query.size } });
for (const call of [other.before, other.after]) {
  void call({ timeoutMs: 5 }).then((reply) => {
    // @ts-expect-error an error's body is no payment
    void reply.body.id;
    return reply.ok ? reply.body.id : reply.status;
  });
}
other.page();
other.page({ query: { size: 1 } });
// @ts-expect-error the size is a number
other.page({ query: { size: '1' } });
other.pay({ body: { amount: 1 } });
// @ts-expect-error the schema wants an amount
other.pay({ body: {} });

declare const fromSettings: ClientOptions;
createHttpClient({ ...fromSettings, endpoints });
createHttpClient<typeof endpoints>({ service: 'a', servers: [], endpoints });
// @ts-expect-error nothing says where the service is
createHttpClient({ service: 'payments', endpoints });
// @ts-expect-error there is no such option
createHttpClient({ url: 'localhost', endpoints, timeout: 1 });

declare const logger: Logger;
const app = () => undefined;
const services: Service[] = [new Service({ name: 'a', app }), new Service({ name: 'a', app, logger })];
new Service({ name: 'a', app }).logger.child({}).info('text');
void startService({ name: 'a', app }).then((service) => [service.logger.level, services.push(service)]);
// @ts-expect-error this logger is the program's own
new Service({ name: 'a', app, logger }).logger.child({});
// @ts-expect-error there is no such option
new Service({ name: 'a', app, prot: 1 });
