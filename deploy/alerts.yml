# Prometheus rules: name this file under rule_files, and call the scrape job smilefit.
# If the service has keys, give that job a read key as its authorization credentials.
# Every API instance reports the same figures from the database, so the rules take their max.

groups:
  - name: smilefit
    rules:
      - alert: SmilefitDown
        expr: up{job="smilefit"} == 0 or absent(up{job="smilefit"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "An instance of the service does not answer"}

      - alert: SmilefitCannotAcceptJobs
        expr: smilefit_database_up == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The database is down, read-only or full: /readyz says which"}

      - alert: SmilefitNoWorker
        expr: max(smilefit_workers) == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "No process is alive to run jobs"}

      # A batch's items count, so allow for your longest batch.
      - alert: SmilefitQueueIsSlow
        expr: max(smilefit_queue_age_seconds) > 3600
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A job has waited for {{ $value | humanizeDuration }}"}

      # The series of failures is born with the first one, which increase() alone would miss.
      - alert: SmilefitJobsFail
        expr: >-
          max by (kind) (increase(smilefit_jobs_ended_total{status="failed"}[30m])) > 0
          or max by (kind) (
            smilefit_jobs_ended_total{status="failed"}
            unless last_over_time(smilefit_jobs_ended_total{status="failed"}[1d] offset 30m)
          )
        labels: {severity: warning}
        annotations: {summary: "A job of the kind {{ $labels.kind }} has failed or been refused"}

      - alert: SmilefitRequestsFail
        expr: >-
          sum(rate(smilefit_http_request_duration_seconds_count{status=~"5..|429"}[5m]))
          > 0.05 * sum(rate(smilefit_http_request_duration_seconds_count[5m]))
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Over 5% of the requests fail or are turned away"}

      # Five days let a daily fit pass a long weekend. Lower it for a desk that refits all day.
      - alert: SmilefitFitIsStale
        expr: min by (underlying) (smilefit_fit_age_seconds) > 5 * 86400
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The latest fit of {{ $labels.underlying }} is {{ $value | humanizeDuration }} old"

      - alert: SmilefitFitIsPoor
        expr: max by (underlying, model, term_structure) (smilefit_fit_iv_rmse) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.model }} misses {{ $labels.underlying }} by over 5 vol points"
