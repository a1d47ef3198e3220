rule_files: [rules.yml]
scrape_configs:
  - job_name: clearday
    scrape_interval: 15s
    authorization:
      credentials_file: clearday.token  # From `clearday token create --role viewer --name prometheus`.
    static_configs:
      - targets: ["127.0.0.1:8400"]
