// nghttp2, which speaks HTTP/2 for Node.js, counts every RST_STREAM that a caller sends, and beyond its limit sends a
// GOAWAY that names an error. Many callers fail all their calls at that. Yet a reset is often no fault: gRPC asks a
// caller to send one for each call that its server ends first. So the gateway tells two kinds apart. A request that was
// given up before its answer has wasted work, and has a low limit. Any reset at all brings nghttp2's limit nearer, which
// is raised where Node.js allows it. Otherwise the connection is renewed in good order before it gets there.

/** How many requests a caller may give up each second, for any length of time. */
const GIVEN_UP_PER_SECOND = 33;

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);

/** Before 22.10, Node.js ignores these options, and nghttp2 keeps its defaults. */
export const NGHTTP2_RESET_LIMIT =
  major > 22 || (major === 22 && minor >= 10)
    ? { streamResetBurst: 50_000, streamResetRate: 50_000 }
    : { streamResetBurst: 1_000, streamResetRate: 33 };

/** The share of nghttp2's burst that we use. It refills only once a second, so its count may be ahead of ours. */
const SAFE_SHARE = 0.95;

/** The resets on one connection. */
export class Resets {
  readonly #givenUp = new LeakyCount(GIVEN_UP_PER_SECOND);
  readonly #all = new LeakyCount(NGHTTP2_RESET_LIMIT.streamResetRate);

  constructor(private readonly maxGivenUp: number) {}

  countAnswered(nowMs: number): void {
    this.#all.add(nowMs);
  }

  /** False if that was one too many. */
  countGivenUp(nowMs: number): boolean {
    this.#all.add(nowMs);
    return this.#givenUp.add(nowMs) <= this.maxGivenUp;
  }

  /** Whether these streams could all be reset too. Beyond half of the limit, they are taken to be long-lived. */
  haveRoomFor(openStreams: number, nowMs: number): boolean {
    const { streamResetBurst: burst } = NGHTTP2_RESET_LIMIT;
    return this.#all.at(nowMs) + Math.min(openStreams, burst / 2) < SAFE_SHARE * burst;
  }
}

class LeakyCount {
  #count = 0;
  #countedAtMs = 0;

  constructor(private readonly leakPerSecond: number) {}

  at(nowMs: number): number {
    return Math.max(0, this.#count - ((nowMs - this.#countedAtMs) * this.leakPerSecond) / 1000);
  }

  add(nowMs: number): number {
    this.#count = this.at(nowMs) + 1;
    this.#countedAtMs = nowMs;
    return this.#count;
  }
}
