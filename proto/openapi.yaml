# What the OpenAPI file says beyond service.proto and gateway.yaml.
openapiOptions:
  file:
    - file: egglogd/v1/service.proto
      option:
        info:
          title: egglogd
          version: v1
          description: >-
            Runs egglog programs. A stream is one JSON object on each line, with a result or an error.
            An error that comes after a stream's first message arrives under HTTP 200.
        securityDefinitions:
          security:
            key:
              type: TYPE_API_KEY
              in: IN_HEADER
              name: Authorization
              description: Bearer, a space and the key, on a server that has tenants.
        security:
          - securityRequirement:
              key: {}
  method:
    - method: egglogd.v1.SaturationService.Export
      option:
        produces: [application/json, text/vnd.graphviz]
        responses:
          "200":
            description: The file.
            schema:
              jsonSchema:
                type: [OBJECT]
    - method: egglogd.v1.SaturationService.SaveSnapshot
      option:
        produces: [application/octet-stream, application/json]
        responses:
          "200":
            description: The file.
            schema:
              jsonSchema:
                type: [STRING]
                format: binary
    - method: egglogd.v1.SaturationService.LoadSnapshot
      option:
        consumes: [application/octet-stream]
