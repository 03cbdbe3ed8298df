import type { ServerRecord } from './server-stats';

const SIZE = 256;

export interface PastTry {
  record: ServerRecord;
  startMs: number;
  /** Until its reply, or until it was given up. */
  lastedMs: number;
}

/** The service's last tries, which say what is usual for it. The entries are reused. */
export class RecentTries {
  readonly all: PastTry[] = [];
  /** How many there have ever been. */
  count = 0;

  /** Tries that began before this belong to a time that is no longer remembered. */
  get fromMs(): number {
    const oldest = this.count > SIZE ? this.all[this.count % SIZE] : undefined;
    return oldest ? oldest.startMs + oldest.lastedMs : -Infinity;
  }

  add(record: ServerRecord, startMs: number, lastedMs: number): void {
    const reused = this.count >= SIZE ? this.all[this.count % SIZE] : undefined;
    this.count++;
    if (!reused) {
      this.all.push({ record, startMs, lastedMs });
      return;
    }
    reused.record = record;
    reused.startMs = startMs;
    reused.lastedMs = lastedMs;
  }
}
