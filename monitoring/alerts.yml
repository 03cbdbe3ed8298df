# Prometheus alert rules for Rollcall's servers, and for services built on its libraries. Name this file in rule_files.
groups:
  - name: rollcall-registry
    rules:
      - alert: RollcallSelfPreservation
        expr: rollcall_registry_self_preservation == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Many instances fell silent together, so the registry {{ $labels.instance }} drops none of them.
      - alert: RollcallLinkDown
        expr: rollcall_registry_link_up == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The registry {{ $labels.instance }} cannot reach {{ $labels.address }}.
      - alert: RollcallStateFileNotSaved
        expr: rollcall_registry_state_file_up == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The registry {{ $labels.instance }} cannot save its state file.

  # Every caller of a service sees the same fault, so these alert once for the service. A protection that acts on and off
  # must not reset the wait, so they look back over a minute.
  - name: rollcall-calls
    rules:
      - alert: RollcallInstanceSetAside
        expr: max by (service) (max_over_time(rollcall_balancer_instances_aside[1m])) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: An instance of {{ $labels.service }} is hung, slow or failing, and its callers have set it aside.
      - alert: RollcallServiceOverloaded
        expr: max by (service) (max_over_time(rollcall_balancer_concurrency_limit[1m])) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.service }} gets more calls than it can serve, and some are refused.'
      - alert: RollcallCircuitOpen
        expr: max by (name) (max_over_time(rollcall_breaker_open[1m])) == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The circuit {{ $labels.name }} is open, and its calls are refused.
      - alert: RollcallGatewayErrors
        expr: >-
          sum by (job, route) (rate(rollcall_gateway_requests_seconds_count{status=~"5.."}[5m]))
          / sum by (job, route) (rate(rollcall_gateway_requests_seconds_count[5m])) > 0.01
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The gateway answers {{ $value | humanizePercentage }} of the route {{ $labels.route }} with 5xx.

  - name: rollcall-logs
    rules:
      - alert: RollcallLogLinesDropped
        expr: sum by (job, instance) (increase(rollcall_log_lines_dropped_total[5m])) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} drops log lines, as their reader cannot keep up.'
