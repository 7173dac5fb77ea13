{{- if .Values.monitoring.serviceMonitor }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "plantopt.monitoringMetadata" . | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "plantopt.selector" . | nindent 6 }}
  endpoints:
    - { port: metrics, path: /metrics, interval: 15s }
{{- end }}
{{- if .Values.monitoring.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "plantopt.monitoringMetadata" . | nindent 2 }}
spec:
  {{- $rules := .Files.Get "monitoring/alerts.yaml" }}
  {{- if .Values.monitoring.serviceMonitor }}
  {{- /* Otherwise another release's pods would hide that this one has none. */}}
  {{- $own := printf "job=%q,namespace=%q" (include "plantopt.name" .) .Release.Namespace }}
  {{- $rules = replace `job=~".*plantopt.*"` $own $rules }}
  {{- end }}
  {{- $rules | nindent 2 }}
{{- end }}
{{- if .Values.monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "plantopt.monitoringMetadata" . | nindent 2 }}
    grafana_dashboard: "1"
data:
  plantopt.json: {{ .Files.Get "monitoring/dashboard.json" | toJson }}
{{- end }}
