# One server with PostgreSQL, Prometheus and Grafana, all on this machine's loopback. See docs/deploying.md.
name: plantopt

services:
  plantopt:
    build: { context: .., dockerfile: deploy/Dockerfile, target: cpu }
    image: plantopt:0.1.0
    environment:
      PLANTOPT_KEYS_FILE: /etc/plantopt/keys
      PLANTOPT_DATABASE_URL: postgresql://plantopt@postgres/plantopt
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
      PLANTOPT_DRAIN_TIME: "15"
    volumes:
      # A whole folder: a file that is mounted alone stays the old one when an editor replaces it.
      - { type: bind, source: ./access, target: /etc/plantopt, read_only: true }
    ports: ["127.0.0.1:50051:50051"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    restart: unless-stopped
    healthcheck:
      test: [CMD, env, no_proxy=*, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:9464/healthz')"]
      start_period: 30s
    depends_on: [postgres]

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: plantopt
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes: ["jobs:/var/lib/postgresql/data"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.0
    volumes:
      - ./compose/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./helm/plantopt/monitoring/alerts.yaml:/etc/prometheus/alerts.yaml:ro
      - metrics:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:11.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for Grafana}
    volumes:
      - ./compose/datasource.yaml:/etc/grafana/provisioning/datasources/plantopt.yaml:ro
      - ./compose/dashboards.yaml:/etc/grafana/provisioning/dashboards/plantopt.yaml:ro
      - ./helm/plantopt/monitoring/dashboard.json:/etc/grafana/dashboards/plantopt.json:ro
    ports: ["127.0.0.1:3000:3000"]
    restart: unless-stopped

volumes:
  jobs:
  metrics:
