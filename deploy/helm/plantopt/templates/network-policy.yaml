{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "plantopt.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "plantopt.selector" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{ port: grpc }]
      from:
        - podSelector: { matchLabels: { plantopt-client: "true" } }
        {{- range .Values.networkPolicy.callers }}
        - {{ toJson . }}
        {{- end }}
    {{- with .Values.networkPolicy.scrapers }}
    - ports: [{ port: metrics }]
      from: {{ toJson . }}
    {{- end }}
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    {{- if .Values.jobs.database.secret }}
    - ports: [{ port: {{ int .Values.jobs.database.port }} }]
    {{- end }}
    {{- range .Values.networkPolicy.egress }}
    - {{ toJson . }}
    {{- end }}
{{- end }}
