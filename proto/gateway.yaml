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
    - selector: egglogd.v1.SaturationService.ListSessions
      get: /v1/sessions
    - selector: egglogd.v1.SaturationService.ForkSession
      post: /v1/sessions/{session_id}:fork
      body: "*"
    - selector: egglogd.v1.SaturationService.Insert
      post: /v1/sessions/{session_id}:insert
      body: "*"
    - selector: egglogd.v1.SaturationService.Query
      post: /v1/sessions/{session_id}:query
      body: "*"
    - selector: egglogd.v1.SaturationService.Extract
      post: /v1/sessions/{session_id}:extract
      body: "*"
    - selector: egglogd.v1.SaturationService.Optimize
      post: /v1/optimize
      body: "*"
      additional_bindings:
        - post: /v1/sessions/{session_id}:optimize
          body: "*"
    - selector: egglogd.v1.SaturationService.BatchOptimize
      post: /v1/batchOptimize
      body: "*"
      additional_bindings:
        - post: /v1/sessions/{common.session_id}:batchOptimize
          body: "*"
    - selector: egglogd.v1.SaturationService.Explain
      post: /v1/sessions/{session_id}:explain
      body: "*"
    - selector: egglogd.v1.SaturationService.Export
      get: /v1/sessions/{session_id}:export
    - selector: egglogd.v1.SaturationService.SaveSnapshot
      get: /v1/sessions/{session_id}:snapshot
    # server/internal/rest/body.go serves this route, whose body is not JSON.
    - selector: egglogd.v1.SaturationService.LoadSnapshot
      post: /v1/sessions:load
      body: data
    - selector: egglogd.v1.SaturationService.Check
      post: /v1/sessions/{session_id}:check
      body: "*"
      additional_bindings:
        - post: /v1/check
          body: "*"
    - selector: egglogd.v1.SaturationService.Verify
      post: /v1/sessions/{session_id}:verify
      body: "*"
      additional_bindings:
        - post: /v1/verify
          body: "*"
    - selector: egglogd.v1.SaturationService.Format
      post: /v1/format
      body: "*"
    - selector: egglogd.v1.SaturationService.GetUsage
      get: /v1/usage
    - selector: egglogd.v1.SaturationService.GetSchema
      get: /v1/sessions/{session_id}:schema
    - selector: egglogd.v1.SaturationService.Evaluate
      post: /v1/sessions/{session_id}:evaluate
      body: "*"
    - selector: egglogd.v1.SaturationService.ListRows
      post: /v1/sessions/{session_id}:listRows
      body: "*"
    - selector: egglogd.v1.SaturationService.Explore
      post: /v1/sessions/{session_id}:explore
      body: "*"
    - selector: egglogd.v1.SaturationService.InterruptSession
      post: /v1/sessions/{session_id}:interrupt
      body: "*"
