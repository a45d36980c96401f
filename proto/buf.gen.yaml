version: v2
plugins:
  - local: protoc-gen-go
    out: .
    opt: paths=source_relative
  - local: protoc-gen-go-grpc
    out: .
    opt: paths=source_relative
  # The gateway is generated apart, so that clients of the messages do not link it.
  - local: protoc-gen-grpc-gateway
    out: ../server/internal/gateway
    opt:
      - module=github.com/egglogd/egglogd/proto/egglogd/v1
      - standalone=true
      - grpc_api_configuration=gateway.yaml
  - local: protoc-gen-openapiv2
    out: .
    opt:
      - grpc_api_configuration=gateway.yaml
      - openapi_configuration=openapi.yaml
