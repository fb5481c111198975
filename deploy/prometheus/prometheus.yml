global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: fourche
    authorization:
      credentials_file: /run/secrets/prometheus_token
    static_configs:
      - targets: ["fourche:8000"]
