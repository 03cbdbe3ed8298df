import type { TlsOptions } from 'node:tls';
import type { Settings } from '@rollcall/settings';
import type { TlsSource } from '@rollcall/wire/tls';
import type { Port } from './ports';
import type { ServerReview } from './review/review';
import type { Shell } from './shell';

/** A certificate that is taken up when it is renewed. */
interface FollowedCertificate {
  /** Names it in the log. */
  what: string;
  current: TlsOptions | undefined;
  sourceFrom(settings: Settings): TlsSource;
  apply(renewed: TlsOptions): void;
}

/** One server. It has opened nothing until it is started. */
export interface ServerApp<Review extends ServerReview = ServerReview> {
  /** For `rollcall check`. It finds all that a start would. */
  check(): Review | Promise<Review>;
  /** Resolves once it is ready. It throws what its review finds, before it opens anything of consequence. */
  start(): Promise<void>;
  /** Takes up edited settings, or throws to refuse them. The shell sees to credentials and certificates. */
  apply(edited: Settings): void | Promise<void>;
  /** Takes up a renewed certificate for its main port. */
  renew(tls: TlsOptions): void;
  readonly otherCertificates?: readonly FollowedCertificate[];
  /** It is also called after a start that has failed. */
  stop(): Promise<void>;
}

/** What each of the server apps exports. */
export interface ServerProgram<Review extends ServerReview = ServerReview> {
  readonly stopTimeoutMs: number;
  /** The main one first. */
  portsOf(settings: Settings): [Port, ...Port[]];
  create(shell: Shell): ServerApp<Review>;
}
