groups:
  - name: hearthwatch
    rules:
      # A process that is gone exports nothing, so none of the rules below would notice.
      - alert: ProcessDown
        expr: up{job="hearthwatch"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer, or refuses the token"

      # By frames and not by state, so that a camera that hangs while it counts as well is caught too.
      - alert: CameraSilent
        expr: |
          max by (camera) (hearthwatch_camera_state{state=~"ended|off"}) == 0
          unless sum by (camera) (rate(hearthwatch_frames_total[2m])) > 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.camera }} sends no pictures"

      - alert: ModelDown
        expr: max by (model) (hearthwatch_model_state{state="down"}) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.model }} model is down"

      - alert: QueueGrowing
        expr: |
          max(hearthwatch_batches{state="closed"}) > 10
          and max(deriv(hearthwatch_batches{state="closed"}[10m])) > 0
          or max(hearthwatch_queue_age_seconds) > 300
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Events arrive faster than they are analysed

      - alert: VisionBehind
        expr: max(hearthwatch_window_age_seconds) > 180
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The vision model is too far behind to raise a timely alarm

      - alert: DiskFilling
        expr: |
          min by (instance) (hearthwatch_storage_bytes{kind="free"})
            / min by (instance) (hearthwatch_storage_bytes{kind="total"}) < 0.05
          or min by (instance) (predict_linear(hearthwatch_storage_bytes{kind="free"}[6h], 24 * 3600)) < 0
            and on (instance) hearthwatch_storage_bytes{kind="free"} offset 3h
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "The disk of {{ $labels.instance }} is nearly full, or will be within a day"

      # Usually 5 % of events are high or critical and 80 % low. Below 100 events, shares are mostly chance.
      - alert: CalibrationDrifting
        expr: |
          (
            sum(increase(hearthwatch_events_total{level=~"high|critical"}[3d]))
              / sum(increase(hearthwatch_events_total[3d])) > 0.15
            or sum(increase(hearthwatch_events_total{level="low"}[3d]))
              / sum(increase(hearthwatch_events_total[3d])) < 0.6
          )
          and sum(increase(hearthwatch_events_total[3d])) >= 100
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: Scores run higher than in a usual home
