# docs/deployment.md says what to do about each.
# Replicas report the same figures for a line, hence `max by (line)`.
groups:
  - name: fourche
    rules:
      - alert: FourcheDown
        expr: up{job="fourche"} == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer."}

      - alert: FourcheStoreDown
        expr: fourche_store_up == 0
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "Redis takes no writes from {{ $labels.instance }}."}

      - alert: FourcheLineDown
        expr: fourche_line_up == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "Line {{ $labels.line }} does not run on {{ $labels.instance }}."}

      - alert: FourcheFeedStale
        expr: >-
          max by (line) (fourche_advice_status{status="stale"}) == 1
          unless on (line) fourche_in_service == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "The advice for line {{ $labels.line }} is stale."}

      - alert: FourcheStillWarmingUp
        expr: >-
          max by (line) (fourche_advice_status{status="warming_up"}) == 1
          unless on (line) fourche_in_service == 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Line {{ $labels.line }} has not found its trains."}

      - alert: FourcheSetPointMissed
        expr: >-
          (max by (line) (fourche_trains_per_hour < 0.9 * fourche_target_trains_per_hour)
          or max by (line) (abs(fourche_delta_trains - fourche_target_delta_trains) > 0))
          unless on (line) fourche_in_service == 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Line {{ $labels.line }} is off its frequency or its Δm."}

      - alert: FourcheDemandInfeasible
        expr: max by (line) (fourche_set_point_feasible) == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Line {{ $labels.line }} is asked for more than its capacity."}

      - alert: FourcheEventsRejected
        expr: >-
          max by (line) (rate(fourche_events_total{outcome="rejected"}[5m]))
          > 0.01 * max by (line) (rate(fourche_events_total{outcome="accepted"}[5m]))
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Over 1% of line {{ $labels.line }}'s events are rejected."}

      - alert: FourcheStreamLag
        expr: max by (line) (fourche_stream_lag_seconds) > 10
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "Line {{ $labels.line }}'s events stream is read late."}

      - alert: FourcheStreamEntriesDropped
        expr: max by (line) (increase(fourche_stream_entries_dropped_total[10m])) > 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "Line {{ $labels.line }}'s events were trimmed before they were read."}
