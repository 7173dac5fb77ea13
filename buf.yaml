version: v2
modules:
  - path: protos
lint:
  use: [STANDARD, COMMENTS]
  # Solve and StreamSolve share their messages.
  except: [RPC_REQUEST_RESPONSE_UNIQUE, RPC_REQUEST_STANDARD_NAME, RPC_RESPONSE_STANDARD_NAME]
breaking:
  use: [FILE]
