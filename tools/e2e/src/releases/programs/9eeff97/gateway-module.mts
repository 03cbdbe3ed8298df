import { type Filter, GatewayError, type GatewayModule } from '@rollcall/gateway';

export const filters: Filter[] = [
  {
    name: 'tenant',
    type: 'pre',
    order: 10,
    shouldFilter: ({ route }) => route?.id === 'health',
    run(context) {
      const tenant = (context.state.tenant = context.request.headers['x-tenant']);
      if (tenant === 'owing') throw new GatewayError(402, 'Pay first.');
      if (!tenant) context.response = { status: 400, headers: {}, body: 'Which tenant?' };
    },
  },
  {
    name: 'envelope',
    type: 'post',
    shouldFilter: async ({ response }) => response?.status === 200,
    async run(context) {
      const reply: unknown = JSON.parse((await context.readResponseBody()).toString());
      const body = JSON.stringify({ route: context.route?.id, tenant: context.state.tenant, reply });
      context.response = { status: 200, headers: { 'content-type': 'application/json' }, body };
    },
  },
  {
    name: 'name-error',
    type: 'error',
    order: -10,
    run({ error, responseHeaders }) {
      if (error instanceof GatewayError) responseHeaders['x-error'] = error.message;
    },
  },
];

export const predicates: GatewayModule['predicates'] = {
  HasHeader: {
    fields: ['name'],
    create(args) {
      const name = args.headerName('name');
      return { test: ({ context }) => name in context.request.headers };
    },
  },
};

export const routeFilters: GatewayModule['routeFilters'] = {
  Stamp: {
    fields: ['value'],
    create(args) {
      const value = args.text('value');
      return { after: ({ responseHeaders }) => void (responseHeaders['x-stamp'] = value) };
    },
  },
};
