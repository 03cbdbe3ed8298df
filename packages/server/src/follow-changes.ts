import type { LiveSettings } from '@rollcall/config';
import { messageOf } from '@rollcall/core/errors';
import { tlsSourceFrom } from '@rollcall/service/settings';
import type { Settings } from '@rollcall/settings';
import { Renewal } from '@rollcall/wire/tls';
import type { ServerApp } from './program';
import { editedCredentials } from './settings/credentials';
import type { Shell } from './shell';

/** Passes edited settings and renewed certificates on to a server that has started, until it stops. */
export function followChanges(live: LiveSettings, server: ServerApp, shell: Shell): void {
  const { access, logger, port, stopping } = shell;
  if (stopping.aborted) return;
  const own = {
    what: 'The certificate',
    current: port.tls,
    sourceFrom: tlsSourceFrom,
    apply: server.renew.bind(server),
  };
  const followers = [own, ...(server.otherCertificates ?? [])].map((certificate) => {
    const renewal = new Renewal(certificate.what, certificate.current, certificate.apply.bind(certificate), logger);
    stopping.addEventListener('abort', renewal.stop.bind(renewal));
    return (settings: Settings): void => {
      renewal.follow(certificate.sourceFrom(settings));
    };
  });
  for (const follow of followers) follow(live.settings);
  void live.follow({
    async apply(edited) {
      const credentials = editedCredentials(access, edited);
      try {
        await server.apply(edited);
      } catch (error) {
        throw edited.explained(error);
      }
      access.replace(credentials);
      for (const follow of followers) follow(edited);
    },
    onRefused(error) {
      logger.error({}, `The edited settings cannot be used, so the old ones stay. ${messageOf(error)}`);
    },
    signal: stopping,
  });
}
