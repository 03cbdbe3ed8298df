import { IncomingMessage } from 'node:http';

/** A request that node:http has not read, in the shape that filters know. */
export class OwnRequest extends IncomingMessage {
  static {
    // Node.js's own goes by a count that only its parser can set.
    Object.defineProperty(this.prototype, 'headersDistinct', {
      get(this: OwnRequest) {
        const { rawHeaders } = this;
        const distinct = Object.create(null) as Record<string, string[]>;
        for (let index = 0; index < rawHeaders.length; index += 2)
          (distinct[rawHeaders[index]?.toLowerCase() ?? ''] ??= []).push(rawHeaders[index + 1] ?? '');
        return distinct;
      },
    });
  }
}
