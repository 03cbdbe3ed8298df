import { option, type OptionsOf, type Resolved } from '@rollcall/core/options';

export const KUBERNETES_MIRROR_OPTIONS = {
  /** `*` stands for all but Kubernetes' own. Default: that of the pod, or of the kubeconfig's context. */
  namespaces: option.list({ default: [], key: 'namespaces' }),
  /** Mirrors only the Services that this label selector matches, such as `team=shop,tier!=data`. */
  labels: option.text({ key: 'labels', emptyIsAbsent: true }),
  /** Of a Service's ports, the first of these names is taken. A Service with one port needs none. */
  portNames: option.list({ default: ['http', 'https', 'web', 'grpc'], key: 'port-names' }),
  /** Default: `KUBECONFIG`, then the pod's service account, and then `~/.kube/config`. */
  kubeconfig: option.text({ key: 'kubeconfig', emptyIsAbsent: true }),
  /** Default: the kubeconfig's current one. */
  context: option.text({ key: 'context', emptyIsAbsent: true }),
  /** Where a pod's token, certificate and namespace are mounted. */
  serviceAccountFolder: option.text({
    default: '/var/run/secrets/kubernetes.io/serviceaccount',
    key: 'service-account-folder',
  }),
};

export interface KubernetesMirrorOptions extends OptionsOf<typeof KUBERNETES_MIRROR_OPTIONS> {}

export type KubernetesOptions = Resolved<typeof KUBERNETES_MIRROR_OPTIONS>;
