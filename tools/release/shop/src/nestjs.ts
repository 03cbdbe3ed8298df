import { Controller, Get, Headers, Injectable, Module, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { HealthCheckService, MemoryHealthIndicator, TerminusModule } from '@nestjs/terminus';
import { HttpClientProvider, RollcallModule } from 'rollcall/nestjs';
import { WebSocketServer } from 'ws';
import { Database, endpoints, name, next, registry } from './shared.js';

class Warehouse extends HttpClientProvider({ service: next, endpoints }) {}

@Injectable()
class OwnDatabase extends Database {
  onModuleDestroy() {
    this.close();
  }
}

@Controller()
class Orders {
  constructor(
    private readonly warehouse: Warehouse,
    private readonly database: OwnDatabase,
  ) {}

  @Get('stock')
  stock(@Headers('x-request-id') requestId: string) {
    return { from: name, requestId };
  }

  @Get('careless')
  careless() {
    return this.warehouse.gone();
  }

  @Post('order')
  async order() {
    await this.database.query();
    return { from: name, stock: await this.warehouse.stock() };
  }
}

@Module({
  imports: [
    RollcallModule.forRootAsync({
      imports: [TerminusModule],
      inject: [HealthCheckService, MemoryHealthIndicator],
      useFactory: (health: HealthCheckService, memory: MemoryHealthIndicator) => ({
        name,
        registry,
        health: { memory: () => health.check([() => memory.checkHeap('heap', 2 ** 32)]) },
      }),
    }),
  ],
  controllers: [Orders],
  providers: [Warehouse, OwnDatabase],
})
class Shop {}

const app = await NestFactory.create(Shop, { logger: ['error'] });
new WebSocketServer({ server: app.getHttpServer() }).on('connection', (socket) => socket.send('welcome'));
await app.enableShutdownHooks().listen(0, '127.0.0.1');
