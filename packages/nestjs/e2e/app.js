// NestJS comes only as an ES module, which jest cannot load, so its app runs as a process. Decorators are called by hand.
const { Controller, Get, Inject, Module } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { ExpressAdapter } = require('@nestjs/platform-express');
const { get } = require('@rollcall/http-client');
const { HttpClientProvider, RollcallHealthIndicator, RollcallModule } = require('..');

class Payments extends HttpClientProvider({ service: 'payments', endpoints: { find: get('/payment') } }) {}

class Orders {
  constructor(payments, indicator) {
    Object.assign(this, { payments, indicator });
  }

  order() {
    return this.payments.find();
  }

  ready() {
    return this.indicator.isReady();
  }

  onModuleDestroy() {
    console.log(JSON.stringify({ msg: 'The database was closed' }));
  }
}
for (const name of ['order', 'ready'])
  Get(name)(Orders.prototype, name, Object.getOwnPropertyDescriptor(Orders.prototype, name));
[Payments, RollcallHealthIndicator].forEach((part, index) => Inject(part)(Orders, undefined, index));
Controller()(Orders);

class App {}
const rollcall = RollcallModule.forRoot({ name: 'orders', registry: process.argv[2] });
Module({ imports: [rollcall], controllers: [Orders], providers: [Payments] })(App);

NestFactory.create(App, new ExpressAdapter(), { logger: false }).then((app) =>
  app.enableShutdownHooks().listen(0, '127.0.0.1'),
);
