global:
  scrape_interval: 15s
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: plantopt
    static_configs:
      - targets: ["plantopt:9464"]
