# Copy this to tenants.yaml, and replace each digest with one from `egglogd keygen`.
# No known key has the digests below. docs/operating.md explains the quotas.
tenants:
  - name: compiler # many short calls, which should not wait
    api_keys:
      - sha256:0000000000000000000000000000000000000000000000000000000000000001
    weight: 3
    memory: 512MiB
    concurrent_requests: 32
    queued_requests: 256
    request_time: 10s

  - name: research # a few large sessions
    api_keys:
      - sha256:0000000000000000000000000000000000000000000000000000000000000002
    memory: 1GiB
    sessions: 20
    storage: 20GiB
    concurrent_requests: 4
    iterations_per_request: 10000
    iterations_per_minute: 100000
    request_time: 5m
