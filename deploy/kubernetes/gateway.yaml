apiVersion: apps/v1
kind: Deployment
metadata:
  name: gateway
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app: gateway }
  template:
    metadata:
      labels: { app: gateway }
    spec:
      # The pause before SIGTERM, the 25 s in which requests finish, and 5 s to spare.
      terminationGracePeriodSeconds: 35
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
            matchLabels: { app: gateway }
      volumes:
        - name: settings
          configMap: { name: gateway }
      containers:
        - name: gateway
          image: rollcall
          args: [rollcall, gateway, --config, /settings]
          envFrom:
            - configMapRef: { name: fleet }
          env:
            # Probes reach the admin port from outside the pod.
            - { name: MANAGEMENT_SERVER_ADDRESS, value: 0.0.0.0 }
          ports:
            - { name: http, containerPort: 8080 }
            - { name: admin, containerPort: 8081 }
          volumeMounts:
            - { name: settings, mountPath: /settings, readOnly: true }
          # The gateway stops listening at SIGTERM, so the Service must have dropped the pod by then.
          lifecycle:
            preStop:
              exec: { command: [sleep, '5'] }
          # A health check may take 2 s, and a probe's default patience is 1 s.
          readinessProbe:
            httpGet: { path: /actuator/health/readiness, port: admin }
            periodSeconds: 2
            timeoutSeconds: 3
          livenessProbe:
            httpGet: { path: /actuator/health/liveness, port: admin }
            periodSeconds: 10
            timeoutSeconds: 3
          resources:
            requests: { cpu: 250m, memory: 192Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
---
apiVersion: v1
kind: Service
metadata:
  name: gateway
  labels: { rollcall.mirror: 'false' }
spec:
  selector: { app: gateway }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: gateway
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: gateway }
