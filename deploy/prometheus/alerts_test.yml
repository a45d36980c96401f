# Each alert is checked at a time when it is quiet and at one when it fires.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - series: up{job="egglogd", instance="a"}
        values: 1x20 0x40
    alert_rule_test:
      - {alertname: EgglogdDown, eval_time: 21m}
      - alertname: EgglogdDown
        eval_time: 24m
        exp_alerts:
          - exp_labels: {severity: critical, job: egglogd, instance: a}
            exp_annotations: {summary: "a does not answer."}

  - interval: 1m
    input_series:
      - series: up{job="egglogd", instance="a"}
        values: 1x20
    alert_rule_test:
      - {alertname: EgglogdAbsent, eval_time: 20m}
      - alertname: EgglogdAbsent
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Prometheus knows of no server."}

  - interval: 1m
    input_series:
      - series: egglogd_requests_total{job="egglogd", instance="a", tenant="t", code="Internal"}
        values: _x20 1x40
    alert_rule_test:
      - {alertname: EgglogdInternalError, eval_time: 40m}
      - alertname: EgglogdInternalError
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: critical, job: egglogd, instance: a}
            exp_annotations: {summary: "a has met a bug; its log has the stack."}

  - interval: 1m
    input_series:
      - series: egglogd_requests_total{job="egglogd", instance="a", tenant="t", code="OK"}
        values: 0+100x60
      - series: egglogd_requests_total{job="egglogd", instance="a", tenant="t", code="Unavailable"}
        values: 0+1x20 40+20x40
    alert_rule_test:
      - {alertname: EgglogdUnavailable, eval_time: 20m}
      - alertname: EgglogdUnavailable
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical, job: egglogd}
            exp_annotations: {summary: "Over 5% of calls find the service unavailable; check the store."}

  - interval: 1m
    input_series:
      - series: egglogd_server_memory_bytes{job="egglogd", instance="a"}
        values: 50x20 87x40
      - series: egglogd_server_memory_limit_bytes{job="egglogd", instance="a"}
        values: 100x60
    alert_rule_test:
      - {alertname: EgglogdMemoryFull, eval_time: 30m}
      - alertname: EgglogdMemoryFull
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, job: egglogd, instance: a}
            exp_annotations: {summary: "a is near the memory at which saturation stops."}

  - interval: 1m
    input_series:
      - series: egglogd_queue_wait_seconds_bucket{job="egglogd", instance="a", tenant="t", le="0.5"}
        values: 0+10x20 200x40
      - series: egglogd_queue_wait_seconds_bucket{job="egglogd", instance="a", tenant="t", le="5"}
        values: 0+10x60
      - series: egglogd_queue_wait_seconds_bucket{job="egglogd", instance="a", tenant="t", le="+Inf"}
        values: 0+10x60
    alert_rule_test:
      - {alertname: EgglogdSlowQueue, eval_time: 20m}
      - alertname: EgglogdSlowQueue
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, job: egglogd, tenant: t}
            exp_annotations: {summary: "A tenth of the calls of t wait over a second to start."}

  - interval: 1m
    input_series:
      - series: egglogd_requests_total{job="egglogd", instance="a", tenant="t", code="OK"}
        values: 0+100x60
      - series: egglogd_requests_total{job="egglogd", instance="a", tenant="t", code="ResourceExhausted"}
        values: 0+1x20 70+50x40
    alert_rule_test:
      - {alertname: EgglogdTenantRefused, eval_time: 20m}
      - alertname: EgglogdTenantRefused
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, job: egglogd, tenant: t}
            exp_annotations: {summary: "Over a tenth of the calls of t fail at a limit."}

  - interval: 1m
    input_series:
      - series: egglogd_stored_bytes{job="egglogd", instance="a", tenant="t"}
        values: 50x20 95x40
      - series: egglogd_stored_quota_bytes{job="egglogd", instance="a", tenant="t"}
        values: 100x60
    alert_rule_test:
      - {alertname: EgglogdTenantStorageFull, eval_time: 30m}
      - alertname: EgglogdTenantStorageFull
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, job: egglogd, tenant: t}
            exp_annotations: {summary: "t has used over 90% of its storage."}

  - interval: 1m
    input_series:
      - series: egglogd_store_up{job="egglogd", instance="a"}
        values: 1x20 0x40
    alert_rule_test:
      - {alertname: EgglogdStoreDown, eval_time: 21m}
      - alertname: EgglogdStoreDown
        eval_time: 24m
        exp_alerts:
          - exp_labels: {severity: critical, job: egglogd, instance: a}
            exp_annotations: {summary: "a cannot reach its store."}

  - interval: 1m
    input_series:
      - series: egglogd_store_full{job="egglogd", instance="a"}
        values: 0x20 1x40
      - series: egglogd_store_up{job="egglogd", instance="a"}
        values: 1x20 0x40
    alert_rule_test:
      - {alertname: EgglogdDiskFull, eval_time: 20m}
      - {alertname: EgglogdStoreDown, eval_time: 30m}
      - alertname: EgglogdDiskFull
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: critical, job: egglogd, instance: a}
            exp_annotations: {summary: "The disk of a is full; free some space, or delete sessions."}

  - interval: 1m
    input_series:
      - series: egglogd_store_damage_total{job="egglogd", instance="a"}
        values: 0x20 1x100
      - series: egglogd_store_damage_total{job="egglogd", instance="b"}
        values: _x20 2x100
    alert_rule_test:
      - {alertname: EgglogdStoreDamaged, eval_time: 15m}
      - {alertname: EgglogdStoreDamaged, eval_time: 100m}
      - alertname: EgglogdStoreDamaged
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, job: egglogd, instance: a}
            exp_annotations: {summary: "a has met damage in its store; check the disk, and restore or delete the sessions that give DATA_LOSS."}
          - exp_labels: {severity: critical, job: egglogd, instance: b}
            exp_annotations: {summary: "b has met damage in its store; check the disk, and restore or delete the sessions that give DATA_LOSS."}

  # The server restarts at 120m, and comes back with the counts that it had.
  - interval: 1m
    input_series:
      - series: egglogd_store_damage_total{job="egglogd", instance="a"}
        values: 1x200
      - series: egglogd_requests_total{job="egglogd", instance="a", tenant="t", code="Internal"}
        values: 1x200
      - series: process_start_time_seconds{job="egglogd", instance="a"}
        values: 0x119 7200x80
    alert_rule_test:
      - {alertname: EgglogdStoreDamaged, eval_time: 110m}
      - {alertname: EgglogdStoreDamaged, eval_time: 190m}
      - {alertname: EgglogdInternalError, eval_time: 110m}
      - alertname: EgglogdStoreDamaged
        eval_time: 125m
        exp_alerts:
          - exp_labels: {severity: critical, job: egglogd, instance: a}
            exp_annotations: {summary: "a has met damage in its store; check the disk, and restore or delete the sessions that give DATA_LOSS."}
      - alertname: EgglogdInternalError
        eval_time: 125m
        exp_alerts:
          - exp_labels: {severity: critical, job: egglogd, instance: a}
            exp_annotations: {summary: "a has met a bug; its log has the stack."}

  # A job that scrapes all annotated pods, with their labels.
  - interval: 1m
    input_series:
      - series: up{job="kubernetes-pods", instance="a", app_kubernetes_io_name="egglogd"}
        values: 1x20 0x20
      - series: up{job="kubernetes-pods", instance="b", app_kubernetes_io_name="other"}
        values: 0x40
    alert_rule_test:
      - {alertname: EgglogdAbsent, eval_time: 20m}
      - alertname: EgglogdDown
        eval_time: 24m
        exp_alerts:
          - exp_labels: {severity: critical, job: kubernetes-pods, instance: a, app_kubernetes_io_name: egglogd}
            exp_annotations: {summary: "a does not answer."}

  # A job of any name, without them.
  - interval: 1m
    input_series:
      - series: egglogd_processors{job="pods", instance="a"}
        values: 2x20
    alert_rule_test:
      - {alertname: EgglogdAbsent, eval_time: 20m}
