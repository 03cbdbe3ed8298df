import type { Clock } from '@rollcall/core';
import ipaddr from 'ipaddr.js';

/** Beyond this many networks in one second, the rest share one allowance. */
const MAX_NETWORKS = 1_000;

/** The sender of a UDP packet can be forged, so each network gets only so many answers in a second. */
export class AnswerLimit {
  readonly #counts = new Map<string, number>();
  #untilMs = -Infinity;

  constructor(
    private readonly perSecond: number,
    private readonly clock: Clock,
  ) {}

  /** Beyond the limit, every other query is told to use TCP, in a reply no larger than itself. */
  judge(sender: string): 'answer' | 'truncate' | 'drop' {
    const nowMs = this.clock.monotonicMs();
    if (nowMs >= this.#untilMs) {
      this.#counts.clear();
      this.#untilMs = nowMs + 1_000;
    }
    const own = networkOf(sender);
    const network = this.#counts.has(own) || this.#counts.size < MAX_NETWORKS ? own : 'others';
    const count = (this.#counts.get(network) ?? 0) + 1;
    this.#counts.set(network, count);
    if (count <= this.perSecond) return 'answer';
    return (count - this.perSecond) % 2 === 1 ? 'truncate' : 'drop';
  }
}

function networkOf(address: string): string {
  const bytes = ipaddr.process(address.replace(/%.*/, '')).toByteArray();
  return bytes.slice(0, bytes.length === 4 ? 3 : 7).join();
}
