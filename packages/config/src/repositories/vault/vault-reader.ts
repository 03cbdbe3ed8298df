import type { VaultApi, VaultReply } from './vault-api';

/** Asks Vault with one party's token: the server's own, or a caller's. */
export interface VaultReader {
  read(path: string): Promise<VaultReply>;
  /**
   * Asks what is mounted as the engine, as Vault's own command line does. Any token with a right under the mount may,
   * and it costs a token with a use limit nothing.
   */
  lookUpMount(): Promise<VaultReply>;
}

export function readerWith(api: VaultApi, backend: string, token: string): VaultReader {
  return {
    read: (path) => api.call([path], { token }),
    lookUpMount: () => api.call(['sys/internal/ui/mounts', backend], { token }),
  };
}

/** For the answer to `lookUpMount`. A living token with no rights there is refused in other words. */
export function showsEndedToken({ status, complaint }: VaultReply): boolean {
  return status === 403 && !complaint.includes('preflight');
}
