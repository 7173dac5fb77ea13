apiVersion: 1
providers:
  - { name: plantopt, type: file, options: { path: /etc/grafana/dashboards } }
