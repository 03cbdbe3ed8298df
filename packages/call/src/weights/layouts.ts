import { grouped } from '@rollcall/core/collections';
import { askedVersion } from '@rollcall/core/model';
import { DEFAULT_PLACEMENT, type IRule, type Placement, type RequestHints } from '../rule';
import type { Server } from '../server';
import { type Cohort, Cohorts } from './cohorts';
import { Layout } from './layout';

/** One list's layout for ordinary requests, and for each version that a request may ask for. */
export class Layouts {
  readonly placement: Placement;
  readonly cohorts: Cohorts;
  ordinary: Layout;
  /** No version counts as one. */
  hasSeveralVersions = false;
  readonly #goesByRequest: boolean;
  #all: readonly Server[] = [];
  #byLabel = new Map<string, Cohort[]>();
  readonly #asked = new Map<string, Layout>();

  constructor({ placement = DEFAULT_PLACEMENT, goesByRequest = false }: IRule) {
    this.placement = placement;
    this.#goesByRequest = goesByRequest;
    this.cohorts = new Cohorts(placement);
    this.ordinary = this.#layoutOf([], false);
  }

  get ignoresWeights(): boolean {
    return this.#goesByRequest && this.ordinary.front.hasUnequalWeights;
  }

  setServers(servers: readonly Server[]): void {
    const cohorts = this.cohorts.of(servers);
    this.#all = servers;
    this.ordinary = this.#layoutOf(cohorts, false);
    this.hasSeveralVersions = cohorts.some(({ version }) => version !== cohorts[0]?.version);
    this.#byLabel = grouped(cohorts, ({ label }) => label);
    this.#asked.clear();
  }

  /** The version that the request asks for, where that could change anything. */
  versionFor({ headers }: RequestHints): string | undefined {
    const { header, isStrict } = this.placement;
    return this.#byLabel.size > 1 || isStrict ? askedVersion(headers, header) : undefined;
  }

  /** Undefined if no server has it. */
  of(version: string): Layout | undefined {
    const cohorts = this.#byLabel.get(version);
    if (cohorts && !this.#asked.has(version)) this.#asked.set(version, this.#layoutOf(cohorts, true));
    return this.#asked.get(version);
  }

  #layoutOf(cohorts: readonly Cohort[], isAsked: boolean): Layout {
    const { weightOf } = this.cohorts;
    return new Layout(cohorts, { all: this.#all, weightOf, goesByRequest: this.#goesByRequest, isAsked });
  }
}
