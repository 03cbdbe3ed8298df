import type { Server } from '../server';
import { drawWeighted, type IRule } from './rule';

export interface MetadataWeightsOptions {
  /** The metadata key of the weight. A server without a number there weighs 1. Default `weight`. */
  weightKey?: string;
  /** Default `version`. */
  versionKey?: string;
  /** The request header that pins a version. Default `x-version`. */
  header?: string;
  /** Whether a pinned version that no server has is ignored, rather than failing the call. Default false. */
  ignoreUnknownVersion?: boolean;
}

/** Shares traffic by weight, for canaries. A server that weighs 0 gets only the calls pinned to its version. */
export function metadataWeights(options: MetadataWeightsOptions = {}): IRule {
  const { weightKey = 'weight', versionKey = 'version', ignoreUnknownVersion = false } = options;
  const header = (options.header ?? 'x-version').toLowerCase();
  const weightOf = ({ metadata }: Server): number => {
    const weight = parseFloat(metadata[weightKey] ?? '');
    return weight >= 0 && weight <= Number.MAX_SAFE_INTEGER ? weight : 1;
  };

  return {
    choose(servers, { request, allServers, random }) {
      const version = request.headers?.[header];
      const hasVersion = ({ metadata }: Server): boolean => metadata[versionKey] === version;
      const isPinned = Boolean(version) && (!ignoreUnknownVersion || allServers.some(hasVersion));
      const candidates = isPinned ? servers.filter(hasVersion) : servers;
      const drawn = drawWeighted(candidates, weightOf, random);
      if (drawn || (!isPinned && allServers.some((server) => weightOf(server) > 0))) return drawn;
      return drawWeighted(candidates, () => 1, random);
    },
  };
}
