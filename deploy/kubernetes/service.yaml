# The demo's provider, as a pattern for your own services. It has no Service: callers find its pods in the registry.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: provider
spec:
  replicas: 3
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app: provider }
  template:
    metadata:
      labels: { app: provider }
    spec:
      # It leaves the registry and drains by itself, within 25 s, so it needs no pause before SIGTERM.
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
            matchLabels: { app: provider }
      containers:
        - name: provider
          image: rollcall
          args: [node, apps/provider/dist/main.js]
          envFrom:
            - configMapRef: { name: fleet }
          env:
            - { name: SERVER_PORT, value: '8080' }
            - name: EUREKA_INSTANCE_IPADDRESS
              valueFrom:
                fieldRef: { fieldPath: status.podIP }
          ports:
            - { name: http, containerPort: 8080 }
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
            requests: { cpu: 100m, memory: 128Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: provider
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: provider }
