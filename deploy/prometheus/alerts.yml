groups:
  - name: egglogd
    rules:
      - alert: EgglogdDown
        # A job that finds pods by their annotations has a name of its own, and copies the pods' labels.
        expr: up{job=~"egglogd.*"} == 0 or up{app_kubernetes_io_name="egglogd"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer."}

      - alert: EgglogdAbsent
        expr: absent(up{job=~"egglogd.*"} or up{app_kubernetes_io_name="egglogd"} or egglogd_processors)
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Prometheus knows of no server."}

      - alert: EgglogdInternalError
        # A series appears with its first error, and a restart may bring back the same count. increase() sees neither.
        expr: |
          sum by (job, instance) (
            increase(egglogd_requests_total{code="Internal"}[10m]) > 0
            or (egglogd_requests_total{code="Internal"} unless last_over_time(egglogd_requests_total{code="Internal"}[1h] offset 10m))
            or (egglogd_requests_total{code="Internal"} and on (job, instance) time() - process_start_time_seconds < 600)
          )
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} has met a bug; its log has the stack."}

      - alert: EgglogdUnavailable
        expr: |
          sum by (job) (rate(egglogd_requests_total{code="Unavailable"}[5m]))
            / sum by (job) (rate(egglogd_requests_total[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Over 5% of calls find the service unavailable; check the store."}

      - alert: EgglogdStoreDown
        # A balancer then sends the server no calls, so none fail.
        expr: egglogd_store_up == 0 unless egglogd_store_full == 1
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot reach its store."}

      - alert: EgglogdDiskFull
        expr: egglogd_store_full == 1
        labels: {severity: critical}
        annotations: {summary: "The disk of {{ $labels.instance }} is full; free some space, or delete sessions."}

      - alert: EgglogdStoreDamaged
        # A server that repairs its store at start is first seen with the count above zero, and that
        # may be the count from before a restart. increase() sees neither.
        expr: |
          increase(egglogd_store_damage_total[1h]) > 0
          or (egglogd_store_damage_total > 0 unless egglogd_store_damage_total offset 1h)
          or (egglogd_store_damage_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} has met damage in its store; check the disk, and restore or delete the sessions that give DATA_LOSS."}

      - alert: EgglogdMemoryFull
        expr: egglogd_server_memory_bytes / egglogd_server_memory_limit_bytes > 0.85
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is near the memory at which saturation stops."}

      - alert: EgglogdSlowQueue
        expr: histogram_quantile(0.9, sum by (job, tenant, le) (rate(egglogd_queue_wait_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "A tenth of the calls of {{ $labels.tenant }} wait over a second to start."}

      - alert: EgglogdTenantRefused
        expr: |
          sum by (job, tenant) (rate(egglogd_requests_total{code="ResourceExhausted"}[5m]))
            / sum by (job, tenant) (rate(egglogd_requests_total[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Over a tenth of the calls of {{ $labels.tenant }} fail at a limit."}

      - alert: EgglogdTenantStorageFull
        expr: max by (job, tenant) (egglogd_stored_bytes / (egglogd_stored_quota_bytes > 0)) > 0.9
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.tenant }} has used over 90% of its storage."}
