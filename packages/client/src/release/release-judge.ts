import type { VersionSample } from '@rollcall/core/orders';
import { TRAFFIC_WINDOW_MS } from '@rollcall/core/traffic';
import { added, failuresOf, NO_CALLS, type Tally, timed, worstOf } from './comparison';

/** Below this chance a version is taken back. It is low because the figures are looked at every second. */
const PROOF = 1e-4;
/** Below this one, a step goes on until the doubt is settled either way. */
const DOUBT = 0.1;
/** An old version is sick itself if it fails this share of its calls or leaves them to the new, and counts as such for a while. */
const SICK = { share: 0.02, extraCalls: 20, forMs: 30_000 };
/** A step waits for enough calls for this many times its own length, and for half a minute at least. */
const PATIENCE = { steps: 5, leastMs: 30_000 };
const NO_FIGURES =
  "No call to any version is reported; Rollcall's gateways and services report theirs if they register.";

export interface ReleasePlan {
  version: string;
  /** Rising percentages below 100. */
  steps: readonly number[];
  stepMs: number;
  /** What the new version, and the old ones together, must each have had in a step. */
  minCalls: number;
  /** How many times as long the new version's calls may take. */
  maxSlowdown: number;
}

export interface Verdict {
  state: 'waiting' | 'running' | 'released' | 'taken-back';
  /** The share that the version is to have next. */
  percent: number;
  /** A sentence. */
  text: string;
}

interface Sides {
  fresh: Tally;
  old: Tally;
}

/** Decides, from figures that each cover the last ten seconds, whether a release goes on. It is pure. */
export class ReleaseJudge {
  #step = 0;
  #stepAtMs: number;
  #hasBegun = false;
  /** When every version fails, as in an outage of what they share, callers now and then set a sound instance aside. */
  #isAilingExcused = false;
  #othersSickAtMs = -Infinity;
  /** The sum of figures that lie ten seconds apart, so that no call is in it twice. */
  #closed: Sides = { fresh: NO_CALLS, old: NO_CALLS };
  #closedAtMs: number;

  constructor(
    private readonly plan: ReleasePlan,
    nowMs: number,
  ) {
    this.#stepAtMs = this.#closedAtMs = nowMs;
  }

  get percent(): number {
    return this.plan.steps[this.#step] ?? 100;
  }

  judge(samples: readonly VersionSample[], nowMs: number): Verdict {
    const { version, stepMs, minCalls, maxSlowdown } = this.plan;
    const own = samples.find((sample) => sample.version === version);
    const others = samples.filter((sample) => sample !== own && sample.up > 0);
    const isOutOfTime = nowMs - this.#stepAtMs >= Math.max(PATIENCE.steps * stepMs, PATIENCE.leastMs);
    if (!own?.up) {
      if (this.#hasBegun) return this.#say('taken-back', 'None of its instances is up any more.');
      if (isOutOfTime) return this.#say('taken-back', 'No instance of it came up.');
      return this.#say('waiting', 'No instance of it is up yet.');
    }
    if (others.length === 0) return this.#say('taken-back', 'No other version is up to compare it with.');
    if (!this.#hasBegun) return this.#begin(0, nowMs, 'It has begun to get calls.');

    const window = { fresh: own, old: others.reduce<Tally>((sum, each) => added(sum, each), NO_CALLS) };
    // Calls beyond its draw have come to it because the others took none.
    const isStandingIn = timed(own) > 2 * own.tries + SICK.extraCalls;
    if (isStandingIn || others.some(({ ailing, failedShare }) => ailing > 0 || failedShare > SICK.share))
      this.#othersSickAtMs = nowMs;
    this.#isAilingExcused = own.ailing > 0 && (this.#isAilingExcused || nowMs - this.#othersSickAtMs < SICK.forMs);
    if (own.ailing > 0 && !this.#isAilingExcused)
      return this.#say('taken-back', `Callers have set aside, or lost, ${own.ailing} of its ${own.up} instances.`);

    const soFar = this.#add(window, nowMs);
    const worst = ({ fresh, old }: Sides) => worstOf(fresh, old, this.percent / 100, maxSlowdown);
    const proof = [window, this.#closed].map(worst).find(({ chance }) => chance < PROOF);
    if (proof) return this.#say('taken-back', proof.text);

    const figures = `It has failed ${failuresOf(soFar.fresh)}, and the old ${failuresOf(soFar.old)}.`;
    if (nowMs - this.#stepAtMs < stepMs) return this.#say('running', figures);
    if (Math.min(soFar.fresh.tries, soFar.old.tries) < minCalls) {
      const needed = `${minCalls} calls of each are needed to tell.`;
      const seen = timed(soFar.fresh) + timed(soFar.old) > 0 ? figures : NO_FIGURES;
      if (isOutOfTime) return this.#say('taken-back', `There is too little traffic. ${seen} ${needed}`);
      return this.#say('running', `It is waiting for more calls. ${seen} ${needed}`);
    }
    if (own.ailing > 0 && isOutOfTime)
      return this.#say(
        'taken-back',
        'Callers keep setting it aside, and the old versions are too sick to compare it with.',
      );
    const isInDoubt = own.ailing > 0 || [window, soFar].some((sides) => worst(sides).chance < DOUBT);
    if (isInDoubt && !isOutOfTime)
      return this.#say('running', `It is looking for longer, as it may be worse. ${figures}`);
    return this.#begin(this.#step + 1, nowMs, figures);
  }

  /** Gives the calls of the whole step. Those since the last sum are taken as a part of the latest figures. */
  #add(window: Sides, nowMs: number): Sides {
    const part = Math.min(1, (nowMs - this.#closedAtMs) / TRAFFIC_WINDOW_MS);
    const soFar = {
      fresh: added(this.#closed.fresh, window.fresh, part),
      old: added(this.#closed.old, window.old, part),
    };
    if (part === 1) [this.#closed, this.#closedAtMs] = [soFar, nowMs];
    return soFar;
  }

  #begin(step: number, nowMs: number, text: string): Verdict {
    this.#hasBegun = true;
    this.#step = step;
    this.#stepAtMs = this.#closedAtMs = nowMs;
    this.#closed = { fresh: NO_CALLS, old: NO_CALLS };
    return this.#say(this.percent === 100 ? 'released' : 'running', text);
  }

  #say(state: Verdict['state'], text: string): Verdict {
    return { state, percent: this.percent, text };
  }
}
