# One server on one GPU. No GPU has run it.
gpu:
  enabled: true
resources:
  requests: { cpu: "4", memory: 8Gi }
  limits: { cpu: "4", memory: 16Gi }
tolerations:
  - { key: nvidia.com/gpu, operator: Exists, effect: NoSchedule }
