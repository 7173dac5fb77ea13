image:
  # Build it from deploy/Dockerfile and push it to your own registry.
  repository: plantopt
  # Empty: the chart's appVersion, with -cuda or -cuda13 on a GPU.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# More than one needs jobs.database.secret.
replicaCount: 1
# Empty: all. Fewer start sooner, in less memory.
problems: []
# 127.0.0.1 suits a mesh's sidecar that forwards to loopback and rewrites the probes.
host: 0.0.0.0
ports:
  grpc: 50051
  # Plain HTTP, for the probes and the metrics.
  metrics: 9464

auth:
  # A Secret whose entry `keys` is a keys file. A change takes effect without a restart.
  keysSecret: plantopt-keys
  # Must be true if there are neither keys nor client certificates.
  allowUnauthenticated: false

tls:
  # A Secret with tls.crt and tls.key. Empty: no TLS, for a mesh that adds its own.
  secret: plantopt-tls
  # Mutual TLS, by the Secret's ca.crt.
  requireClientCertificate: false

jobs:
  enabled: true
  retentionDays: 7
  database:
    # A Secret whose entry holds postgresql://USER:PASSWORD@HOST/NAME. Empty: SQLite on the volume.
    secret: ""
    key: url
    # For the network policy.
    port: 5432
  volume:
    size: 10Gi
    # Empty: the cluster's default. It must be block storage; SQLite is not safe on NFS.
    storageClass: ""

# The grace period is these two and 15 s more.
drain:
  # New calls are still taken, while clients learn that the pod is going.
  delaySeconds: 5
  # Running calls may end by themselves. After that, a Solve replies with its best plan.
  timeSeconds: 20

# Clients then look the name up again, and so find new pods. Running calls go on.
maxConnectionAgeSeconds: 120

limits:
  requestMegabytes: 64
  heldMegabytes: 256
  # For one worker. The server also keeps itself and all its workers together within resources.limits.memory.
  workerMegabytes: 2048

# The server sizes itself by these limits; give whole cores.
resources:
  requests: { cpu: "2", memory: 3Gi }
  limits: { cpu: "2", memory: 6Gi }

gpu:
  enabled: false
  # 12 or 13: the CUDA of the image. 13 needs a driver from release 580.
  cuda: 12
  resource: nvidia.com/gpu
  runtimeClassName: ""

autoscaling:
  enabled: false
  minReplicas: 2
  maxReplicas: 8
  # Empty: 70% of the requested CPU. Else a HorizontalPodAutoscaler's list of metrics.
  metrics: []

disruptionBudget:
  enabled: true

networkPolicy:
  enabled: true
  # Who may call, besides this namespace's pods that have the label plantopt-client=true. A NetworkPolicy's `from` list.
  callers: []
  # Who may read the metrics.
  scrapers: []
  # Where it may connect, besides DNS and the database's port; such as a trace collector. A NetworkPolicy's `egress` list.
  egress: []

monitoring:
  # These two need the Prometheus operator.
  serviceMonitor: false
  alerts: false
  # A ConfigMap for Grafana's sidecar.
  dashboard: false
  # Added to those three, so that your Prometheus selects them.
  labels: {}
  # A collector's URL, for traces.
  otlpEndpoint: ""

extraArgs: []
extraEnv: []
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
