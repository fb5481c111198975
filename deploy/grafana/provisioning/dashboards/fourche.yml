apiVersion: 1
providers:
  - name: Fourche
    type: file
    options: {path: /etc/grafana/dashboards}
