apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - rights.yaml
patches:
  - patch: |
      apiVersion: apps/v1
      kind: StatefulSet
      metadata:
        name: registry
      spec:
        template:
          spec:
            serviceAccountName: registry
            automountServiceAccountToken: true
            containers:
              - name: registry
                env:
                  - { name: ROLLCALL_REGISTRY_KUBERNETES_ENABLED, value: 'true' }
