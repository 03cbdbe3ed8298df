import type { IncomingMessage, ServerResponse } from 'node:http';
import { quote } from '@rollcall/core/errors';
import { MAX_REPORT_BYTES } from '@rollcall/core/traffic';
import { type Routed, sendStatus } from '../http/exchange';
import { Refusal } from '../http/refusal';
import { readDocument } from '../http/request-body';
import type { Registry } from '../leases/registry';
import { MAX_BATCH_BYTES, takeReports } from '../replication/report-relay';

export function reportRoutes({ internals }: Registry) {
  return {
    /** It renews no lease. */
    own: async (request: Routed<'app' | 'id'>, response: ServerResponse): Promise<void> => {
      const { text } = await readDocument(request, MAX_REPORT_BYTES);
      const { app, id } = request.params;
      const lease = internals.replica.leaseOf({ app, id });
      if (!lease) throw new Refusal(404, `${quote(app)} has no instance ${quote(id)}.`);
      if (!internals.reports.post(lease.instance, text)) throw new Refusal(503, 'There is no room for more reports.');
      sendStatus(response, 204);
    },

    relayed: async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
      takeReports((await readDocument(request, MAX_BATCH_BYTES)).text, internals);
      sendStatus(response, 200);
    },
  };
}
