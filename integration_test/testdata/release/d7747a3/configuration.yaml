tenants:
  - name: acme
    api_keys: ["sha256:f75dcabe1e276d1d0832611e2aed35199866758148c86cfd4f58a73228db56e5"]
    weight: 2
    memory: 64MiB
    sessions: 3
    storage: 5MiB
    concurrent_requests: 4
    queued_requests: 6
    iterations_per_request: 7
    iterations_per_minute: 8
    request_time: 9s
