# Deployments for a Prefect work pool whose workers have rex installed. docs/operations.md has the
# commands. On one machine, `rex serve` needs none of this.
name: rex

# The flow is imported from the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "."

deployments:
  - name: us-monetary
    description: Estimate the study again whenever its data change.
    entrypoint: rex_flows.tick.tick
    parameters:
      # A bundled study's name, or the path of a study on the worker.
      study: us-monetary
      # Each tick looks here for the last run, so it must be on a disk that outlives the job.
      out: ~/rex-reports
    schedules:
      - cron: "0 7 * * 1-5"
        timezone: America/New_York
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW
    work_pool:
      name: rex
      job_variables:
        env:
          OPENBLAS_NUM_THREADS: "1"
          DO_NOT_TRACK: "1"
          PREFECT_SERVER_ANALYTICS_ENABLED: "false"
