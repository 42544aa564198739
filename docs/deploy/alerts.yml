# Example alerts for edgesoh. List this file under rule_files in prometheus.yml, and name the scrape job edgesoh.
groups:
  - name: edgesoh-health
    rules:
      - alert: BatteryHealthLow
        expr: edgesoh_soh_ratio and edgesoh_alarm == 1
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.pack }} is down to {{ $value | humanizePercentage }} of its rated capacity"

      - alert: BatteryEndOfLifeNear
        expr: edgesoh_remaining_life_seconds / 86400 < 90 unless edgesoh_alarm == 1
        for: 1d
        labels:
          severity: info
        annotations:
          summary: '{{ $labels.pack }} has about {{ printf "%.0f" $value }} days of life left'

      - alert: BatteryCellWeak
        expr: edgesoh_cell_verdict{verdict="weak"} == 1
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "Cell {{ $labels.cell }} of {{ $labels.pack }} is weak"

      - alert: BatteryEvidenceOld
        expr: time() - edgesoh_last_evidence_timestamp_seconds > 90 * 86400
        for: 1h
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.pack }} has given no evidence of its capacity for 90 days"

      - alert: BatteryDescriptionWrong
        expr: edgesoh_warning == 1
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "The readings of {{ $labels.pack }} contradict its description: check {{ $labels.warning }}"

  - name: edgesoh-service
    rules:
      - alert: BatterySilent
        expr: edgesoh_pack_up == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.pack }} gives no readings"

      - alert: BatteryNotEstimated
        expr: edgesoh_pack_problem == 1 and edgesoh_pack_up == 1
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.pack }} is read but has a problem; see the status page"

      - alert: BatteryPortFlapping
        expr: increase(edgesoh_port_losses_total[1h]) > 3
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.port }} keeps disappearing; check the adapter, its cable and the power supply"

      - alert: EdgesohProblem
        expr: edgesoh_problem == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "edgesoh has a problem with {{ $labels.part }}; see its log"

      - alert: EdgesohDown
        expr: up{job="edgesoh"} == 0
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: "edgesoh on {{ $labels.instance }} does not answer"
