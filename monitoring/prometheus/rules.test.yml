# promtool test rules monitoring/prometheus/rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a process that is gone
    interval: 1m
    input_series:
      - { series: 'up{job="hearthwatch", instance="camera:8090"}', values: "1 0 1 0x9" }
    alert_rule_test:
      - { eval_time: 4m, alertname: ProcessDown }
      - eval_time: 6m
        alertname: ProcessDown
        exp_alerts:
          - exp_labels: { severity: critical, job: hearthwatch, instance: "camera:8090" }
            exp_annotations: { summary: "camera:8090 does not answer, or refuses the token" }

  - name: a camera that stalls, one that never began, one that works, one that is off and a file that has ended
    interval: 1m
    input_series:
      - { series: 'hearthwatch_camera_state{camera="Porch", state="ended"}', values: "0x20" }
      - { series: 'hearthwatch_frames_total{camera="Porch"}', values: "0+300x10 3000x10" }
      - { series: 'hearthwatch_camera_state{camera="Shed", state="ended"}', values: "_x10 0x10" }
      - { series: 'hearthwatch_camera_state{camera="Yard", state="ended"}', values: "0x20" }
      - { series: 'hearthwatch_frames_total{camera="Yard"}', values: "0+300x20" }
      - { series: 'hearthwatch_camera_state{camera="Hall", state="ended"}', values: "0x20" }
      - { series: 'hearthwatch_camera_state{camera="Hall", state="off"}', values: "1x20" }
      - { series: 'hearthwatch_camera_state{camera="File", state="ended"}', values: "1x20" }
    alert_rule_test:
      - { eval_time: 12m, alertname: CameraSilent }
      - eval_time: 17m
        alertname: CameraSilent
        exp_alerts:
          - exp_labels: { severity: critical, camera: Porch }
            exp_annotations: { summary: Porch sends no pictures }
          - exp_labels: { severity: critical, camera: Shed }
            exp_annotations: { summary: Shed sends no pictures }

  - name: a model that stays down, and one that restarts
    interval: 1m
    input_series:
      - { series: 'hearthwatch_model_state{model="language", state="down"}', values: "1x10" }
      - { series: 'hearthwatch_model_state{model="vision", state="down"}', values: "1x3 0x6" }
    alert_rule_test:
      - { eval_time: 3m, alertname: ModelDown }
      - eval_time: 6m
        alertname: ModelDown
        exp_alerts:
          - exp_labels: { severity: warning, model: language }
            exp_annotations: { summary: The language model is down }

  - name: a queue that grows, drains, and later is short but stuck
    interval: 1m
    input_series:
      - { series: 'hearthwatch_batches{state="closed"}', values: "0+3x20 60-2x29 1x20" }
      - { series: hearthwatch_queue_age_seconds, values: "30x50 0+60x20" }
    alert_rule_test:
      - { eval_time: 6m, alertname: QueueGrowing }
      - eval_time: 15m
        alertname: QueueGrowing
        exp_alerts: &queue
          - exp_labels: { severity: warning }
            exp_annotations: { summary: Events arrive faster than they are analysed }
      - { eval_time: 35m, alertname: QueueGrowing }
      - { eval_time: 65m, alertname: QueueGrowing, exp_alerts: *queue }

  - name: a vision model that falls behind, and catches up
    interval: 1m
    input_series:
      - { series: hearthwatch_window_age_seconds, values: "0+60x15 0x5" }
    alert_rule_test:
      - { eval_time: 6m, alertname: VisionBehind }
      - eval_time: 12m
        alertname: VisionBehind
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: The vision model is too far behind to raise a timely alarm }
      - { eval_time: 18m, alertname: VisionBehind }

  - name: a disk that is nearly full, one that fills fast and one that fills slowly
    interval: 5m
    input_series:
      - { series: 'hearthwatch_storage_bytes{instance="full", kind="total"}', values: "1000x60" }
      - { series: 'hearthwatch_storage_bytes{instance="full", kind="free"}', values: "40x60" }
      - { series: 'hearthwatch_storage_bytes{instance="fast", kind="total"}', values: "1000x60" }
      - { series: 'hearthwatch_storage_bytes{instance="fast", kind="free"}', values: "900-5x60" }
      - { series: 'hearthwatch_storage_bytes{instance="slow", kind="total"}', values: "1000x60" }
      - { series: 'hearthwatch_storage_bytes{instance="slow", kind="free"}', values: "900-1x60" }
    alert_rule_test:
      - eval_time: 1h
        alertname: DiskFilling
        exp_alerts:
          - &full
            exp_labels: { severity: warning, instance: full }
            exp_annotations: { summary: "The disk of full is nearly full, or will be within a day" }
      - eval_time: 4h
        alertname: DiskFilling
        exp_alerts:
          - *full
          - exp_labels: { severity: warning, instance: fast }
            exp_annotations: { summary: "The disk of fast is nearly full, or will be within a day" }

  - name: the usual shares
    interval: 5m
    input_series:
      - { series: 'hearthwatch_events_total{level="low"}', values: "0+16x60" }
      - { series: 'hearthwatch_events_total{level="medium"}', values: "0+3x60" }
      - { series: 'hearthwatch_events_total{level="high"}', values: "0+1x60" }
    alert_rule_test:
      - { eval_time: 5h, alertname: CalibrationDrifting }

  - name: too many alarms, once there are enough events to tell
    interval: 5m
    input_series:
      - { series: 'hearthwatch_events_total{level="low"}', values: "0+2x60" }
      - { series: 'hearthwatch_events_total{level="high"}', values: "0+1x60" }
    alert_rule_test:
      - { eval_time: 2h, alertname: CalibrationDrifting }
      - eval_time: 5h
        alertname: CalibrationDrifting
        exp_alerts: &drift
          - exp_labels: { severity: warning }
            exp_annotations: { summary: Scores run higher than in a usual home }

  - name: too few low events
    interval: 5m
    input_series:
      - { series: 'hearthwatch_events_total{level="low"}', values: "0+2x60" }
      - { series: 'hearthwatch_events_total{level="medium"}', values: "0+2x60" }
    alert_rule_test:
      - { eval_time: 5h, alertname: CalibrationDrifting, exp_alerts: *drift }
