{{- include "plantopt.check" . -}}
{{- $onVolume := include "plantopt.onVolume" . -}}
{{- $values := .Values -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "plantopt.metadata" . | nindent 2 }}
spec:
  {{- if not $values.autoscaling.enabled }}
  replicas: {{ $values.replicaCount }}
  {{- end }}
  strategy:
    {{- if $onVolume }}
    # One server at a time may hold the volume.
    type: Recreate
    {{- else }}
    type: RollingUpdate
    # A spare GPU for one more pod cannot be counted on.
    rollingUpdate: { maxSurge: {{ ternary 0 1 $values.gpu.enabled }}, maxUnavailable: {{ ternary 1 0 $values.gpu.enabled }} }
    {{- end }}
  selector:
    matchLabels:
      {{- include "plantopt.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "plantopt.labels" . | nindent 8 }}
      annotations: {{ toJson $values.podAnnotations }}
    spec:
      automountServiceAccountToken: false
      # A Service named plantopt would set PLANTOPT_PORT to its own address.
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add $values.drain.delaySeconds $values.drain.timeSeconds 15 }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      {{- if and $values.gpu.enabled $values.gpu.runtimeClassName }}
      runtimeClassName: {{ $values.gpu.runtimeClassName | quote }}
      {{- end }}
      imagePullSecrets: {{ toJson $values.image.pullSecrets }}
      nodeSelector: {{ toJson $values.nodeSelector }}
      tolerations: {{ toJson $values.tolerations }}
      affinity: {{ toJson $values.affinity }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "plantopt.selector" . | nindent 14 }}
      containers:
        - name: plantopt
          {{- $cuda := ternary "-cuda13" "-cuda" (eq (int $values.gpu.cuda) 13) }}
          {{- $tag := $values.image.tag | default (print .Chart.AppVersion (ternary $cuda "" $values.gpu.enabled)) }}
          image: {{ printf "%s:%s" $values.image.repository $tag | quote }}
          imagePullPolicy: {{ $values.image.pullPolicy }}
          args:
            - serve
            - {{ print "--host=" $values.host | quote }}
            - --port={{ int $values.ports.grpc }}
            - --metrics-port={{ int $values.ports.metrics }}
            - {{ print "--problems=" (join "," $values.problems | default "all") | quote }}
            - --device={{ ternary "gpu" "cpu" $values.gpu.enabled }}
            - --drain-delay={{ int $values.drain.delaySeconds }}
            - --drain-time={{ int $values.drain.timeSeconds }}
            - --max-connection-age={{ int $values.maxConnectionAgeSeconds }}
            - --max-request-mb={{ int $values.limits.requestMegabytes }}
            - --max-held-mb={{ int $values.limits.heldMegabytes }}
            - --max-worker-mb={{ int $values.limits.workerMegabytes }}
            - --jobs={{ ternary "on" "off" $values.jobs.enabled }}
            - --job-retention-days={{ $values.jobs.retentionDays }}
            {{- if $onVolume }}
            - --data-dir=/data
            {{- end }}
            {{- if $values.auth.keysSecret }}
            - --keys-file=/etc/plantopt/keys/keys
            {{- end }}
            {{- if $values.auth.allowUnauthenticated }}
            - --allow-unauthenticated=true
            {{- end }}
            {{- if $values.tls.secret }}
            - --tls-cert=/etc/plantopt/tls/tls.crt
            - --tls-key=/etc/plantopt/tls/tls.key
            {{- end }}
            {{- if $values.tls.requireClientCertificate }}
            - --tls-client-ca=/etc/plantopt/tls/ca.crt
            {{- end }}
            {{- with $values.monitoring.otlpEndpoint }}
            - {{ print "--otlp-endpoint=" . | quote }}
            {{- end }}
            {{- range $values.extraArgs }}
            - {{ quote . }}
            {{- end }}
          env:
            - { name: PLANTOPT_CACHE_DIR, value: /tmp/cache }
            # Some runtimes hide the cgroup from the container.
            - name: PLANTOPT_MEMORY_MB
              valueFrom:
                resourceFieldRef: { resource: limits.memory, divisor: 1Mi }
            {{- if and $values.jobs.enabled $values.jobs.database.secret }}
            - name: PLANTOPT_DATABASE_URL
              valueFrom:
                secretKeyRef:
                  name: {{ $values.jobs.database.secret | quote }}
                  key: {{ $values.jobs.database.key | quote }}
            {{- end }}
            {{- range $values.extraEnv }}
            - {{ toJson . }}
            {{- end }}
          ports:
            - { name: grpc, containerPort: {{ int $values.ports.grpc }} }
            - { name: metrics, containerPort: {{ int $values.ports.metrics }} }
          # Kubernetes' own gRPC probe cannot speak TLS, so these use the plain port.
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 2
            timeoutSeconds: 6
            failureThreshold: 90
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 10
            timeoutSeconds: 6
            failureThreshold: 3
          readinessProbe:
            httpGet: { path: /readyz, port: metrics }
            periodSeconds: 3
            timeoutSeconds: 3
            failureThreshold: 2
          {{- $resources := deepCopy $values.resources }}
          {{- if $values.gpu.enabled }}
          {{- $resources = merge $resources (dict "limits" (dict $values.gpu.resource 1)) }}
          {{- end }}
          resources: {{ toJson $resources }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
            {{- if $onVolume }}
            - { name: data, mountPath: /data }
            {{- end }}
            # Whole folders: a file that is mounted by subPath never changes.
            {{- if $values.auth.keysSecret }}
            - { name: keys, mountPath: /etc/plantopt/keys, readOnly: true }
            {{- end }}
            {{- if $values.tls.secret }}
            - { name: tls, mountPath: /etc/plantopt/tls, readOnly: true }
            {{- end }}
      volumes:
        - { name: scratch, emptyDir: { sizeLimit: 2Gi } }
        {{- if $onVolume }}
        - { name: data, persistentVolumeClaim: { claimName: {{ include "plantopt.name" . }} } }
        {{- end }}
        {{- with $values.auth.keysSecret }}
        - { name: keys, secret: { secretName: {{ quote . }}, defaultMode: 288 } }
        {{- end }}
        {{- with $values.tls.secret }}
        - { name: tls, secret: { secretName: {{ quote . }}, defaultMode: 288 } }
        {{- end }}
