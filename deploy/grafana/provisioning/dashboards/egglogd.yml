apiVersion: 1
providers:
  - name: egglogd
    type: file
    options: {path: /etc/grafana/dashboards}
