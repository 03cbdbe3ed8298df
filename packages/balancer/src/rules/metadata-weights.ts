import type { IRule, Server } from '@rollcall/call';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { drawWeighted } from './helpers';

export const METADATA_WEIGHTS_OPTIONS = {
  /** The metadata key of the weight. A server without a number there weighs 1. */
  weightKey: option.text({ default: 'weight' }),
  /** The metadata key of the version. */
  versionKey: option.text({ default: 'version' }),
  /** The request header that pins a version. */
  header: option.text({ default: 'x-version' }),
  /** Whether a pinned version that no server has is ignored, rather than failing the call. */
  ignoreUnknownVersion: option.flag({ default: false }),
};

export interface MetadataWeightsOptions extends OptionsOf<typeof METADATA_WEIGHTS_OPTIONS> {}

/** Shares traffic by weight, for canaries. A server that weighs 0 gets only the calls pinned to its version. */
export function metadataWeights(given: MetadataWeightsOptions = {}): IRule {
  const options = resolveOptions('metadataWeights', METADATA_WEIGHTS_OPTIONS, given);
  const { weightKey, versionKey, ignoreUnknownVersion } = options;
  const header = options.header.toLowerCase();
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
