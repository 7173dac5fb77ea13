# Several servers that share their jobs, watched by the Prometheus operator.
jobs:
  database:
    secret: plantopt-database
autoscaling:
  enabled: true
monitoring:
  serviceMonitor: true
  alerts: true
  dashboard: true
networkPolicy:
  scrapers:
    - namespaceSelector:
        matchLabels: { kubernetes.io/metadata.name: monitoring }
