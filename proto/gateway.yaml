# The REST routes. Keeping them here leaves service.proto free of google/api imports.
type: google.api.Service
config_version: 3
http:
  rules:
    - selector: egglogd.v1.SaturationService.CreateSession
      post: /v1/sessions
      body: "*"
    - selector: egglogd.v1.SaturationService.GetSession
      get: /v1/sessions/{session_id}
      response_body: session
    - selector: egglogd.v1.SaturationService.DeleteSession
      delete: /v1/sessions/{session_id}
    - selector: egglogd.v1.SaturationService.Run
      post: /v1/sessions/{session_id}:run
      body: "*"
    - selector: egglogd.v1.SaturationService.RunStream
      post: /v1/sessions/{session_id}:runStream
      body: "*"
