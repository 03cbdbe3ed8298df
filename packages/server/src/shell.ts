import { AccessControl, type Logger } from '@rollcall/core';
import { silentLogger } from '@rollcall/core/logging';
import type { ReviewRules, Settings } from '@rollcall/settings';
import { type JavaSources, javaSourcesBeside } from '@rollcall/settings/java';
import type { HandOver, Port } from './ports';
import { reviewDoors } from './review/doors';
import { acceptEdit, type ServerReview } from './review/review';
import { accessOptionsFrom } from './settings/access-settings';

/** What every server has before it has anything of its own: its settings, its ports and who may get in. */
export class Shell {
  readonly access: AccessControl;
  /** The Java project beside the settings, if there is one. */
  readonly project: JavaSources;

  constructor(
    readonly settings: Settings,
    /** The main one. */
    readonly port: Port,
    readonly logger: Logger = silentLogger,
    readonly handOver: HandOver = (wanted) => wanted,
    /** Fires as the server begins to stop. */
    readonly stopping: AbortSignal = new AbortController().signal,
  ) {
    this.access = new AccessControl(accessOptionsFrom(settings));
    this.project = javaSourcesBeside(settings.files[0]);
  }

  /** Whether the server asks for neither a password nor a certificate. */
  get admitsAnyone(): boolean {
    return this.access.isOpen && !this.port.tls?.rejectUnauthorized;
  }

  /** For a server whose only guard is its credentials. Call it once all its settings have been read. */
  review(rules: ReviewRules, harm: string): ServerReview {
    const { findings, needsAllSettings } = reviewDoors(this.settings, this.project, {
      host: this.port.host,
      isGuarded: !this.admitsAnyone,
      harm,
      remedy: 'set spring.security.user.password or rollcall.security.tokens',
    });
    return { findings: [...this.settings.review(rules), ...findings], needsAllSettings };
  }

  /** Throws if an edit has keys that the server would not start with. */
  reviewEdit(edited: Settings, rules: ReviewRules): void {
    acceptEdit(edited.review(rules, this.settings), this.logger);
  }
}
