{{- if include "plantopt.onVolume" . }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "plantopt.metadata" . | nindent 2 }}
  annotations:
    # Uninstalling must not delete the jobs.
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with .Values.jobs.volume.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests: { storage: {{ .Values.jobs.volume.size }} }
{{- end }}
