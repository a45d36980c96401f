global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: egglogd
    static_configs: [{targets: ["egglogd:9464"]}]
  # The name has no addresses unless the profile "replicas" runs.
  - job_name: egglogd-replicas
    dns_sd_configs: [{names: [replicas], type: A, port: 9464}]
