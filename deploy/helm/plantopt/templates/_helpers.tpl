{{- define "plantopt.name" -}}
{{- (contains "plantopt" .Release.Name | ternary .Release.Name (printf "%s-plantopt" .Release.Name)) | trunc 52 | trimSuffix "-" -}}
{{- end -}}

{{- define "plantopt.selector" -}}
app.kubernetes.io/name: plantopt
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "plantopt.labels" -}}
{{ include "plantopt.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{- define "plantopt.metadata" -}}
name: {{ include "plantopt.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "plantopt.labels" . | nindent 2 }}
{{- end -}}

{{- define "plantopt.monitoringMetadata" -}}
{{ include "plantopt.metadata" . }}
  {{- with .Values.monitoring.labels }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end -}}

{{- /* Each of these two is "true" or empty. */ -}}
{{- define "plantopt.onVolume" -}}
{{- if and .Values.jobs.enabled (not .Values.jobs.database.secret) }}true{{ end -}}
{{- end -}}

{{- define "plantopt.replicated" -}}
{{- if or .Values.autoscaling.enabled (gt (int .Values.replicaCount) 1) }}true{{ end -}}
{{- end -}}

{{- define "plantopt.check" -}}
{{- if and (include "plantopt.replicated" .) (include "plantopt.onVolume" .) -}}
{{- fail "several replicas need PostgreSQL: set jobs.database.secret, or jobs.enabled=false" -}}
{{- end -}}
{{- if and .Values.tls.requireClientCertificate (not .Values.tls.secret) -}}
{{- fail "tls.requireClientCertificate needs tls.secret" -}}
{{- end -}}
{{- if not (or .Values.auth.keysSecret .Values.tls.requireClientCertificate .Values.auth.allowUnauthenticated) -}}
{{- fail "anyone could call: set auth.keysSecret or tls.requireClientCertificate, or else auth.allowUnauthenticated=true" -}}
{{- end -}}
{{- if gt (int .Values.limits.requestMegabytes) (int .Values.limits.heldMegabytes) -}}
{{- fail "limits.heldMegabytes must be at least limits.requestMegabytes" -}}
{{- end -}}
{{- if and .Values.monitoring.serviceMonitor .Values.networkPolicy.enabled (not .Values.networkPolicy.scrapers) -}}
{{- fail "the network policy would shut Prometheus out: set networkPolicy.scrapers" -}}
{{- end -}}
{{- end -}}
