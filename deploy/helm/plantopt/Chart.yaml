apiVersion: v2
name: plantopt
description: A gRPC service that solves and evaluates manufacturing problems
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.27.0-0"
