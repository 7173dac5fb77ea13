# Local plugins only. `python scripts/generate_clients.py` runs this; docs/calling.md says what each language needs.
version: v2
plugins:
  # Go has the error details in its gRPC module already.
  - local: protoc-gen-go
    out: clients/go
    opt: module=plantopt
    exclude_types: [google.rpc]
  - local: protoc-gen-go-grpc
    out: clients/go
    opt: module=plantopt
    exclude_types: [google.rpc]
  - local: clients/typescript/node_modules/.bin/protoc-gen-ts_proto
    out: clients/typescript/generated
    opt: [outputServices=grpc-js, esModuleInterop=true, env=node]
    strategy: all
  - protoc_builtin: cpp
    out: clients/cpp/generated
  - local: grpc_cpp_plugin
    out: clients/cpp/generated
  # Messages only. Grpc.Tools makes the services from the protos as a project builds.
  - protoc_builtin: csharp
    out: clients/csharp/generated
    opt: base_namespace=Plantopt
    exclude_types: [google.rpc]
