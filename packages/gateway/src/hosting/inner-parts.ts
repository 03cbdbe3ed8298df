import type { TrafficReport } from '@rollcall/core/traffic';
import type { HttpServer, IncomingRequest, Protocols } from '@rollcall/wire/inbound';
import type { WriteLog } from '../cache/write-log';
import type { Gateway } from '../gateway';
import { FILTER_TYPES, type FilterListing } from '../request/filter';

/** The parts of a gateway that its types do not show. */
export function innerPartsOf(gateway: Gateway) {
  return {
    /** Like the gateway's own, for a server that serves nothing else. */
    attach: (server: HttpServer, protocols: Protocols): void => {
      gateway.inbound.attach(server, protocols);
    },
    /** Those that the gateway's server does not know of. */
    openRequests: (): IncomingRequest[] => gateway.inbound.openRequests(),
    traffic: (): Promise<TrafficReport[]> => gateway.traffic(),
    /** For processes that serve one port, each of which has its own caches. */
    writes: gateway.writes as Pick<WriteLog, 'add' | 'share'>,
    filtersByType: (): Record<string, FilterListing[]> =>
      Object.fromEntries(FILTER_TYPES.map((type) => [type, gateway.filters().filter((each) => each.type === type)])),
  };
}
