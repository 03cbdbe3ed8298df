import { DEFAULT_PLACEMENT, type IRule } from '@rollcall/call';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { roundRobin } from './simple-rules';

export const METADATA_WEIGHTS_OPTIONS = {
  /** The metadata key of the weight. A server without a number there weighs 1. */
  weightKey: option.text({ default: DEFAULT_PLACEMENT.weightKey }),
  /** The metadata key of the version. */
  versionKey: option.text({ default: DEFAULT_PLACEMENT.versionKey }),
  /** The request header that asks for a version. */
  header: option.text({ default: DEFAULT_PLACEMENT.header }),
  /** False keeps a request to the version that it asks for, and fails the call if no server has that. */
  ignoreUnknownVersion: option.flag({ default: true }),
};

export interface MetadataWeightsOptions extends OptionsOf<typeof METADATA_WEIGHTS_OPTIONS> {}

/** Round robin, for weights and versions under other names. Every rule follows `weight`, `version` and `x-version`. */
export function metadataWeights(given: MetadataWeightsOptions = {}): IRule {
  const { header, ignoreUnknownVersion, ...keys } = resolveOptions('metadataWeights', METADATA_WEIGHTS_OPTIONS, given);
  return { ...roundRobin(), placement: { ...keys, header: header.toLowerCase(), isStrict: !ignoreUnknownVersion } };
}
