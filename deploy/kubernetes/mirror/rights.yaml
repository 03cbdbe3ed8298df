apiVersion: v1
kind: ServiceAccount
metadata:
  name: registry
---
# To mirror another namespace, put this Role and its binding there too.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: rollcall-mirror
rules:
  - apiGroups: [discovery.k8s.io]
    resources: [endpointslices]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: rollcall-mirror
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: rollcall-mirror }
subjects:
  - { kind: ServiceAccount, name: registry, namespace: rollcall }
