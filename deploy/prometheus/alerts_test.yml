# promtool test rules: each alert waits, then fires for the bad series and not for the good.
rule_files: [alerts.yml]
tests:
  - input_series:
      - {series: 'up{job="fourche", instance="bad"}', values: 1 0x60}
      - {series: 'up{job="fourche", instance="good"}', values: 1x61}
    interval: 1m
    alert_rule_test:
      - {eval_time: 1m, alertname: FourcheDown, exp_alerts: []}
      - eval_time: 50m
        alertname: FourcheDown
        exp_alerts:
          - exp_labels: {job: fourche, instance: bad, severity: critical}
            exp_annotations: {summary: "bad does not answer."}
  - input_series:
      - {series: 'fourche_store_up{instance="bad"}', values: 1 0x60}
      - {series: 'fourche_store_up{instance="good"}', values: 1x61}
    interval: 1m
    alert_rule_test:
      - {eval_time: 1m, alertname: FourcheStoreDown, exp_alerts: []}
      - eval_time: 50m
        alertname: FourcheStoreDown
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical}
            exp_annotations: {summary: "Redis takes no writes from bad."}
  - input_series:
      - {series: 'fourche_advice_status{line="bad", status="stale"}', values: 0 1x60}
      - {series: 'fourche_in_service{line="bad"}', values: 1x61}
      - {series: 'fourche_advice_status{line="night", status="stale"}', values: 0 1x60}
      - {series: 'fourche_in_service{line="night"}', values: 0x61}
      - {series: 'fourche_advice_status{line="good", status="stale"}', values: 0x61}
      - {series: 'fourche_advice_status{line="good", status="ok"}', values: 1x61}
    interval: 1m
    alert_rule_test:
      - {eval_time: 1m, alertname: FourcheFeedStale, exp_alerts: []}
      - eval_time: 50m
        alertname: FourcheFeedStale
        exp_alerts:
          - exp_labels: {line: bad, severity: critical}
            exp_annotations: {summary: "The advice for line bad is stale."}
  - input_series:
      - {series: 'fourche_advice_status{line="bad", status="warming_up"}', values: 1x61}
      - {series: 'fourche_advice_status{line="night", status="warming_up"}', values: 1x61}
      - {series: 'fourche_in_service{line="night"}', values: 0x61}
      - {series: 'fourche_advice_status{line="good", status="warming_up"}', values: 1x20 0x40}
    interval: 1m
    alert_rule_test:
      - {eval_time: 20m, alertname: FourcheStillWarmingUp, exp_alerts: []}
      - eval_time: 50m
        alertname: FourcheStillWarmingUp
        exp_alerts:
          - exp_labels: {line: bad, severity: warning}
            exp_annotations: {summary: "Line bad has not found its trains."}
  - input_series:
      - {series: 'fourche_trains_per_hour{line="bad"}', values: 30 25x60}
      - {series: 'fourche_target_trains_per_hour{line="bad"}', values: 30x61}
      - {series: 'fourche_trains_per_hour{line="good"}', values: 28x61}
      - {series: 'fourche_target_trains_per_hour{line="good"}', values: 30x61}
      - {series: 'fourche_trains_per_hour{line="night"}', values: 30 2x60}
      - {series: 'fourche_target_trains_per_hour{line="night"}', values: 30x61}
      - {series: 'fourche_in_service{line="night"}', values: 0x61}
      - {series: 'fourche_delta_trains{line="split"}', values: 1 0x60}
      - {series: 'fourche_target_delta_trains{line="split"}', values: 1x61}
    interval: 1m
    alert_rule_test:
      - {eval_time: 1m, alertname: FourcheSetPointMissed, exp_alerts: []}
      - eval_time: 50m
        alertname: FourcheSetPointMissed
        exp_alerts:
          - exp_labels: {line: bad, severity: warning}
            exp_annotations: {summary: "Line bad is off its frequency or its Δm."}
          - exp_labels: {line: split, severity: warning}
            exp_annotations: {summary: "Line split is off its frequency or its Δm."}
  - input_series:
      - {series: 'fourche_set_point_feasible{line="bad"}', values: 1 0x60}
      - {series: 'fourche_set_point_feasible{line="good"}', values: 1x61}
    interval: 1m
    alert_rule_test:
      - {eval_time: 1m, alertname: FourcheDemandInfeasible, exp_alerts: []}
      - eval_time: 50m
        alertname: FourcheDemandInfeasible
        exp_alerts:
          - exp_labels: {line: bad, severity: warning}
            exp_annotations: {summary: "Line bad is asked for more than its capacity."}
  - input_series:
      - {series: 'fourche_events_total{line="bad", outcome="rejected"}', values: 0+5x61}
      - {series: 'fourche_events_total{line="bad", outcome="accepted"}', values: 0+100x61}
      - {series: 'fourche_events_total{line="good", outcome="rejected"}', values: 0+1x61}
      - {series: 'fourche_events_total{line="good", outcome="accepted"}', values: 0+200x61}
    interval: 1m
    alert_rule_test:
      - {eval_time: 1m, alertname: FourcheEventsRejected, exp_alerts: []}
      - eval_time: 50m
        alertname: FourcheEventsRejected
        exp_alerts:
          - exp_labels: {line: bad, severity: warning}
            exp_annotations: {summary: "Over 1% of line bad's events are rejected."}
  - input_series:
      - {series: 'fourche_stream_lag_seconds{line="bad"}', values: 0 30x60}
      - {series: 'fourche_stream_lag_seconds{line="good"}', values: 1x61}
    interval: 1m
    alert_rule_test:
      - {eval_time: 1m, alertname: FourcheStreamLag, exp_alerts: []}
      - eval_time: 50m
        alertname: FourcheStreamLag
        exp_alerts:
          - exp_labels: {line: bad, severity: warning}
            exp_annotations: {summary: "Line bad's events stream is read late."}
  - input_series:
      - {series: 'fourche_line_up{line="bad", instance="one"}', values: 1 0x60}
      - {series: 'fourche_line_up{line="good", instance="one"}', values: 1x61}
    interval: 1m
    alert_rule_test:
      - {eval_time: 1m, alertname: FourcheLineDown, exp_alerts: []}
      - eval_time: 50m
        alertname: FourcheLineDown
        exp_alerts:
          - exp_labels: {line: bad, instance: one, severity: critical}
            exp_annotations: {summary: "Line bad does not run on one."}
  - input_series:
      - {series: 'fourche_stream_entries_dropped_total{line="bad"}', values: 0+5x61}
      - {series: 'fourche_stream_entries_dropped_total{line="good"}', values: 7x61}
    interval: 1m
    alert_rule_test:
      - {eval_time: 1m, alertname: FourcheStreamEntriesDropped, exp_alerts: []}
      - eval_time: 50m
        alertname: FourcheStreamEntriesDropped
        exp_alerts:
          - exp_labels: {line: bad, severity: warning}
            exp_annotations: {summary: "Line bad's events were trimmed before they were read."}
