apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: registry
spec:
  serviceName: registry-nodes
  replicas: 3
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app: registry }
  template:
    metadata:
      labels: { app: registry }
    spec:
      terminationGracePeriodSeconds: 30
      # No program here reads the variables that Kubernetes would make of each Service.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: registry }
      containers:
        - name: registry
          image: rollcall
          # Any pod of the cluster may register and deregister. Give it tokens, and take --open away, to stop that.
          args: [rollcall, registry, --open, --state-file, /state/state.json]
          envFrom:
            - configMapRef: { name: fleet }
          ports:
            - { name: http, containerPort: 8761 }
          volumeMounts:
            - { name: state, mountPath: /state }
          # A node copies the registry from its peers first, and gives up on that after 30 s.
          startupProbe:
            httpGet: { path: /actuator/health/readiness, port: http }
            periodSeconds: 2
            timeoutSeconds: 3
            failureThreshold: 30
          # A health check may take 2 s, and a probe's default patience is 1 s.
          readinessProbe:
            httpGet: { path: /actuator/health/readiness, port: http }
            periodSeconds: 2
            timeoutSeconds: 3
          livenessProbe:
            httpGet: { path: /actuator/health/liveness, port: http }
            periodSeconds: 10
            timeoutSeconds: 3
          resources:
            requests: { cpu: 100m, memory: 192Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 1Gi }
---
# A name for each node. Peers must find each other before any is ready.
apiVersion: v1
kind: Service
metadata:
  name: registry-nodes
  labels: { rollcall.mirror: 'false' }
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app: registry }
  ports:
    - { name: http, port: 8761 }
---
# Any ready node, for the dashboard and the command line.
apiVersion: v1
kind: Service
metadata:
  name: registry
  labels: { rollcall.mirror: 'false' }
spec:
  selector: { app: registry }
  ports:
    - { name: http, port: 8761 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: registry
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: registry }
