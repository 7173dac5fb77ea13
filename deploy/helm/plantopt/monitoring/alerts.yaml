groups:
  - name: plantopt
    rules:
      - alert: PlantoptDown
        expr: up{job=~".*plantopt.*"} == 0 or absent(up{job=~".*plantopt.*"})
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: A server does not answer Prometheus, or there is none.
          action: Read its pod's events and its last log lines. If it was killed for memory, raise the limit or serve fewer problems.
      - alert: PlantoptNotReady
        expr: plantopt_ready == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A server runs, but has not been ready for ten minutes.
          action: See whether it is still compiling. If so, give it whole cores and a writable cache folder.
      - alert: PlantoptLaneHangs
        expr: plantopt_lane_task_seconds > 30
        labels: { severity: critical }
        annotations:
          summary: One step has held a lane for over 30 s.
          action: Restart the server, unless its liveness probe has. On a GPU, check the driver. Its jobs will go on.
      - alert: PlantoptInternalErrors
        expr: sum by (job, problem) (increase(plantopt_requests_total{code="INTERNAL"}[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Calls have failed inside the server.
          action: Find "a call failed" in the log, and report its traceback as a bug.
      - alert: PlantoptOverloaded
        expr: >-
          sum by (job) (rate(plantopt_requests_total{code="RESOURCE_EXHAUSTED"}[5m]))
          / sum by (job) (rate(plantopt_requests_total[5m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Over 5% of calls are turned away.
          action: Add replicas or cores, or have the tenant that the log names send its long Solves as jobs.
      - alert: PlantoptLate
        expr: >-
          1 - sum by (job) (rate(plantopt_solve_lateness_seconds_bucket{le="0.25"}[15m]))
          / sum by (job) (rate(plantopt_solve_lateness_seconds_count[15m])) > 0.01
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Over 1% of Solves reply more than 0.25 s after their limit.
          action: Look for CPU throttling. Give the server whole cores, or lower --max-solves.
      - alert: PlantoptStrangers
        expr: sum by (job) (rate(plantopt_requests_total{code="UNAUTHENTICATED"}[5m])) > 0.1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Calls keep coming without a valid key.
          action: Look for a caller that missed a key rotation. If there is none, tighten the network policy.
      - alert: PlantoptAccessFilesStale
        expr: plantopt_access_files_stale == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The keys or certificates on disk cannot be used, so the old ones are still in force.
          action: Mend the file that the log names. Until then a revoked key still works, and a restart would fail.
      - alert: PlantoptWorkersLost
        expr: sum by (job, reason) (increase(plantopt_workers_replaced_total{reason=~"crashed|stuck|oversized|evicted"}[30m])) > 3
        labels: { severity: warning }
        annotations:
          summary: Solver processes keep being replaced, so answers are weaker.
          action: If they are evicted, raise the memory limit; if oversized, --max-worker-mb too. Else report it as a bug.
      - alert: PlantoptDeviceOutOfMemory
        expr: sum by (job) (increase(plantopt_device_out_of_memory_total[30m])) > 3
        labels: { severity: warning }
        annotations:
          summary: Device calls keep running out of memory.
          action: Give the server the GPU to itself, or lower --max-batch.
      - alert: PlantoptCompileFails
        expr: sum by (job, problem, compiler) (increase(plantopt_compile_failures_total[30m])) > 0
        labels: { severity: warning }
        annotations:
          summary: A kernel does not compile, so calls that need it fail or get weaker answers.
          action: The log has the compiler's reason. On a GPU, check that the driver suits the image's CUDA.
      - alert: PlantoptBoundDisproved
        expr: sum by (job, problem) (increase(plantopt_bounds_disproved_total[30m])) > 0
        labels: { severity: warning }
        annotations:
          summary: A checked plan has disproved a solver's bound or proof. It was dropped, but others may be wrong too.
          action: Find "a checked plan disproved" in the log, and report it as a bug.
      - alert: PlantoptJobDatabaseDown
        expr: plantopt_job_database_down == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A server cannot use its job database. Direct calls still work.
          action: Mend the cause that the log gives. Do not restart the server; it holds results that are not yet saved.
      - alert: PlantoptJobDiskFull
        expr: sum by (job) (increase(plantopt_job_database_faults_total{reason="full"}[5m])) > 0
        labels: { severity: critical }
        annotations:
          summary: The job database's disk is full, and new jobs are refused.
          action: Enlarge the disk. Then lower --job-retention-days, or delete old jobs.
      - alert: PlantoptJobsWait
        expr: max by (job) (plantopt_job_oldest_queued_seconds) > 3600
        labels: { severity: warning }
        annotations:
          summary: A job has waited for over an hour.
          action: Add replicas, raise --max-running-jobs, or stop jobs whose limit is longer than they need.
      - alert: PlantoptJobsUnreadable
        expr: sum by (job) (increase(plantopt_jobs_unreadable_total[5m])) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Jobs keep waiting for a newer server.
          action: Finish the upgrade. After a rollback, stop the jobs that "job left to a newer server" names in the log.
      - alert: PlantoptJobsFail
        expr: sum by (job, problem) (increase(plantopt_jobs_ended_total{state="failed"}[30m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Jobs have failed.
          action: Find "job ended" with the state "failed" in the log. If its server kept dying, look at the memory limit.
