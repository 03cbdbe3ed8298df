import { isIP } from 'node:net';
import { checkServerIdentity, type ConnectionOptions, type PeerCertificate } from 'node:tls';
import { RollcallError } from '../errors';
import type { OptionsOf } from '../options/declarations';
import { option } from '../options/kinds';
import { unescaped } from '../text/text';
import { formatAddress, withoutBrackets } from './address';

export const REDIS_CONNECTION_OPTIONS = {
  /**
   * `redis://[user:password@]host[:port][/db]`, `redis-sentinel://host,host[/db]#master` or `redis-
   * cluster://host,host`. With `rediss` in place of `redis`, it uses TLS.
   */
  url: option.text({ required: true }),
  /** Certificates to trust and to show. Giving any turns TLS on. */
  tls: option.value<ConnectionOptions>(),
  /** For Sentinels that ask for credentials of their own. */
  sentinelUsername: option.text(),
  /** The sentinels' own password. Default: none. */
  sentinelPassword: option.text(),
};

export interface RedisConnectionOptions extends OptionsOf<typeof REDIS_CONNECTION_OPTIONS> {}

interface HostAndPort {
  host: string;
  port: number;
}

export interface RedisAddress {
  /** The URL without its credentials. */
  readonly label: string;
  readonly isCluster: boolean;
  readonly nodes: HostAndPort[];
  /** For ioredis: the options of `new Redis()`, or a cluster's `redisOptions`. */
  readonly options: object;
  /** For ioredis: a cluster's own options. */
  readonly clusterOptions: object;
}

/** Credentials run to the last @, so that a password may be written as it is. */
const REDIS_URL = /^redis(s?)(?:-(sentinel|cluster))?:\/\/(?:(.*)@)?([^/?#]+)\/?(\d{0,5})(?:\?([^#]*))?(?:#(.*))?$/is;

export function parseRedisAddress({ url, tls, ...sentinelCredentials }: RedisConnectionOptions): RedisAddress {
  const [, secure, written, userInfo, hosts = '', db, query, fragment] = REDIS_URL.exec(url.trim()) ?? [];
  const topology = written?.toLowerCase();
  const nodes = hosts.split(',').map((host) => parseNode(host, topology === 'sentinel' ? 26_379 : 6_379));
  const parameters = new URLSearchParams(query);
  const name = fragment ? unescaped(fragment) : parameters.get('sentinelMasterId');
  parameters.delete('sentinelMasterId');
  if (parameters.size > 0) throw invalid('has a query, which is not read; remove it');
  if (!topology && (nodes.length > 1 || name)) {
    throw invalid('names several hosts or a master; begin it with redis-cluster:// or redis-sentinel://');
  }
  if (topology === 'sentinel' && !name) throw invalid('names no master; end it with #mymaster, for example');
  if (topology === 'cluster' && Number(db) > 0) throw invalid('names a database, and a cluster has only one');

  const [first] = nodes as [HostAndPort];
  const isSecure = Boolean(secure) || tls !== undefined;
  const sentinel = { sentinels: nodes, name, ...sentinelCredentials, failoverDetector: true };
  // Hosted Redis picks its certificate by the name that is asked for, and ioredis sends none.
  const servername = topology || isIP(first.host) ? undefined : first.host;
  const identity = topology === 'cluster' && { checkServerIdentity: nodeIdentityCheck(nodes) };
  const list = nodes.map(({ host, port }) => formatAddress(host, port)).join();
  return {
    label: `redis${isSecure ? 's' : ''}${topology ? `-${topology}` : ''}://${list}${db ? `/${db}` : ''}${name ? `#${name}` : ''}`,
    isCluster: topology === 'cluster',
    nodes,
    options: {
      ...(topology === 'sentinel' ? sentinel : first),
      ...credentialsOf(userInfo),
      db: Number(db),
      ...(isSecure && {
        tls: { servername, ...identity, ...tls },
        sentinelTLS: { ...tls },
        enableTLSForSentinelMode: true,
      }),
    },
    // ioredis would turn each name into an address first, and then look for that in the certificate.
    clusterOptions: isSecure ? { dnsLookup: keepName } : {},
  };
}

function keepName(name: string, done: (error: null, address: string) => void): void {
  done(null, name);
}

/** A cluster may announce its nodes by address, though their certificate has only the name that the URL gave. */
function nodeIdentityCheck(named: readonly HostAndPort[]) {
  return (host: string, certificate: PeerCertificate): Error | undefined => {
    const isNamed = isIP(host) !== 0 && named.some((node) => !checkServerIdentity(node.host, certificate));
    return isNamed ? undefined : checkServerIdentity(host, certificate);
  };
}

function parseNode(text: string, defaultPort: number): HostAndPort {
  const [, host, port = defaultPort] = /^([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?$/i.exec(text.trim()) ?? [];
  if (host === undefined || Number(port) > 65_535) throw invalid('is not valid; write it like redis://localhost:6379');
  return { host: withoutBrackets(host), port: Number(port) };
}

/** As in Spring, credentials with no colon are a password. */
function credentialsOf(userInfo: string | undefined): { username?: string; password?: string } {
  if (!userInfo) return {};
  const colon = userInfo.indexOf(':');
  const password = unescaped(userInfo.slice(colon + 1));
  return colon > 0 ? { username: unescaped(userInfo.slice(0, colon)), password } : { password };
}

/** The URL is not repeated: what failed to parse may be part of a password. */
function invalid(problem: string): RollcallError {
  return new RollcallError('INVALID_OPTION', `The Redis URL ${problem}.`);
}
