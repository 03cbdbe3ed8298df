import { setTimeout as delay } from 'node:timers/promises';
import { get } from 'rollcall/http-client';

export const { NAME: name = '', NEXT: next = '', REGISTRY: registry } = process.env;

export interface Stock {
  from: string;
  requestId: unknown;
}

export const endpoints = {
  stock: get('/stock').returns<Stock>(),
  /** No service has this route, so a call to it shows what becomes of an error that nobody catches. */
  gone: get('/gone'),
};

/** Requests fail once it is closed, which shows whether that came too early. */
export class Database {
  #isOpen = true;

  async query(): Promise<void> {
    await delay(20);
    if (!this.#isOpen) throw new Error('A request came after the database was closed');
  }

  close(): void {
    this.#isOpen = false;
    console.log('The database is closed');
  }
}
