# promtool test rules alerts.test.yml. A value stands for a minute, and a test with no exp_alerts expects none.
rule_files: [alerts.yml]

tests:
  - name: A hold on evictions
    interval: 1m
    input_series:
      - { series: 'rollcall_registry_self_preservation{instance="a"}', values: 0 1x3 0 }
    alert_rule_test:
      - { alertname: RollcallSelfPreservation, eval_time: 1m }
      - alertname: RollcallSelfPreservation
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: Many instances fell silent together, so the registry a drops none of them.
      - { alertname: RollcallSelfPreservation, eval_time: 5m }

  - name: A link that stays down, and not one that restarts
    interval: 1m
    input_series:
      - { series: 'rollcall_registry_link_up{instance="a", address="b"}', values: 1 0 1 0x5 }
      - { series: 'rollcall_registry_link_up{instance="a", address="c"}', values: 1x8 }
    alert_rule_test:
      - { alertname: RollcallLinkDown, eval_time: 4m }
      - alertname: RollcallLinkDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, address: b }
            exp_annotations:
              summary: The registry a cannot reach b.

  - name: A state file that cannot be saved
    interval: 1m
    input_series:
      - { series: 'rollcall_registry_state_file_up{instance="a"}', values: 1 0x4 }
    alert_rule_test:
      - { alertname: RollcallStateFileNotSaved, eval_time: 2m }
      - alertname: RollcallStateFileNotSaved
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: The registry a cannot save its state file.

  - name: An instance that two callers have set aside
    interval: 1m
    input_series:
      - { series: 'rollcall_balancer_instances_aside{instance="a", service="orders"}', values: 0 1x6 0x3 }
      - { series: 'rollcall_balancer_instances_aside{instance="b", service="orders"}', values: 0 1x6 0x3 }
    alert_rule_test:
      - { alertname: RollcallInstanceSetAside, eval_time: 5m }
      - alertname: RollcallInstanceSetAside
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, service: orders }
            exp_annotations:
              summary: An instance of orders is hung, slow or failing, and its callers have set it aside.
      - { alertname: RollcallInstanceSetAside, eval_time: 10m }

  - name: An overloaded service
    interval: 1m
    input_series:
      - { series: 'rollcall_balancer_concurrency_limit{service="orders"}', values: 0 12x4 }
      - { series: 'rollcall_balancer_concurrency_limit{service="stock"}', values: 0x5 }
    alert_rule_test:
      - { alertname: RollcallServiceOverloaded, eval_time: 2m }
      - alertname: RollcallServiceOverloaded
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical, service: orders }
            exp_annotations:
              summary: orders gets more calls than it can serve, and some are refused.

  - name: An open circuit
    interval: 1m
    input_series:
      - { series: 'rollcall_breaker_open{name="orders"}', values: 0 1x3 0x3 }
    alert_rule_test:
      - { alertname: RollcallCircuitOpen, eval_time: 2m }
      - alertname: RollcallCircuitOpen
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical, name: orders }
            exp_annotations:
              summary: The circuit orders is open, and its calls are refused.
      - { alertname: RollcallCircuitOpen, eval_time: 7m }

  - name: A route with 5xx, and not one with 4xx or a rare 5xx
    interval: 1m
    input_series:
      - { series: 'rollcall_gateway_requests_seconds_count{job="g", route="orders", status="200"}', values: 0+90x10 }
      - { series: 'rollcall_gateway_requests_seconds_count{job="g", route="orders", status="503"}', values: 0+10x10 }
      - { series: 'rollcall_gateway_requests_seconds_count{job="g", route="stock", status="200"}', values: 0+900x10 }
      - { series: 'rollcall_gateway_requests_seconds_count{job="g", route="stock", status="404"}', values: 0+99x10 }
      - { series: 'rollcall_gateway_requests_seconds_count{job="g", route="stock", status="500"}', values: 0+1x10 }
    alert_rule_test:
      - { alertname: RollcallGatewayErrors, eval_time: 2m }
      - alertname: RollcallGatewayErrors
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, job: g, route: orders }
            exp_annotations:
              summary: The gateway answers 10% of the route orders with 5xx.

  - name: Dropped log lines
    interval: 1m
    input_series:
      - { series: 'rollcall_log_lines_dropped_total{job="g", instance="a", kind="access"}', values: 0 0 40x10 }
    alert_rule_test:
      - { alertname: RollcallLogLinesDropped, eval_time: 1m }
      - alertname: RollcallLogLinesDropped
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, job: g, instance: a }
            exp_annotations:
              summary: a drops log lines, as their reader cannot keep up.
      - { alertname: RollcallLogLinesDropped, eval_time: 9m }
