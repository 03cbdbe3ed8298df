import type { Instance, Status } from '@rollcall/core';

export interface DiscoveryEvents {
  /** An instance entered the cache, in any status. */
  added: Instance;
  updated: { instance: Instance; previous: Instance };
  removed: Instance;
  /** The cache caught up with the registry: after each poll, and each time that the watch stream opens. */
  synced: { mode: 'watch' | 'poll' };
  /** A try at catching up failed, and the cache stays as it was. */
  syncFailed: unknown;
  /** The registry accepted this instance's record. */
  registered: Instance;
  /** The registry refused a change of metadata, so the last that it accepted is back in force. */
  metadataRefused: Error;
  /** How the registry lists this instance has changed, for example by an operator's override. Undefined is unlisted. */
  remoteStatus: { status: Status | undefined; previous: Status | undefined };
}

export type Emit = <Name extends keyof DiscoveryEvents>(name: Name, event: DiscoveryEvents[Name]) => void;
