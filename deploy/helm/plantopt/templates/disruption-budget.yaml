{{- if .Values.disruptionBudget.enabled }}
# It lets a lone pod go too, so it never blocks the draining of a node.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "plantopt.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- include "plantopt.selector" . | nindent 6 }}
{{- end }}
