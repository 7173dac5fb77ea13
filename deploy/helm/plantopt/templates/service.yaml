# Headless: a connection stays on one pod, so a client needs every pod's address to spread its calls.
apiVersion: v1
kind: Service
metadata:
  {{- include "plantopt.metadata" . | nindent 2 }}
spec:
  clusterIP: None
  selector:
    {{- include "plantopt.selector" . | nindent 4 }}
  ports:
    - { name: grpc, port: {{ int .Values.ports.grpc }}, targetPort: grpc }
    - { name: metrics, port: {{ int .Values.ports.metrics }}, targetPort: metrics }
