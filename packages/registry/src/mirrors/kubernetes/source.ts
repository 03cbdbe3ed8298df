import { option } from '@rollcall/core/options';
import { KUBERNETES_MIRROR_OPTIONS, type KubernetesMirrorOptions, type KubernetesOptions } from './options';
import { openKubernetes } from './slice-watch';

export const KUBERNETES = {
  title: 'Kubernetes',
  option: option.switchable<KubernetesMirrorOptions, KubernetesOptions>(KUBERNETES_MIRROR_OPTIONS, {
    isOn: false,
    key: 'rollcall.registry.kubernetes',
  }),
  prepare: (options: KubernetesOptions | false) => (options ? () => openKubernetes(options) : undefined),
};
