apiVersion: apps/v1
kind: Deployment
metadata:
  name: egglogd
spec:
  # The autoscaler sets the number of replicas.
  selector:
    matchLabels: {app.kubernetes.io/name: egglogd}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: egglogd}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would set variables named EGGLOGD_…
      terminationGracePeriodSeconds: 45 # the pause before SIGTERM, --drain-time, and a margin
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: egglogd}
      containers:
        - name: egglogd
          image: egglogd:devel
          args: [serve, --config=/etc/egglogd/tenants.yaml, --memory=2GiB, --processors=2, --drain-time=30s]
          env:
            - name: EGGLOGD_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: egglogd-database, key: url}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
            - {name: admin, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: admin}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            preStop: # a draining server refuses calls, so the Service has to drop the pod first
              sleep: {seconds: 5}
          resources: # --processors bounds the computing; a CPU limit would also stall the network
            requests: {cpu: "2", memory: 4Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tenants, mountPath: /etc/egglogd, readOnly: true}
      volumes:
        - name: tenants
          secret: {secretName: egglogd-tenants}
