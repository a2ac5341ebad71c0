# The deployments, for your own Prefect server and work pool. Install cashcast where the workers run, edit the
# lines below, and then, in this file's folder:
#
#   prefect deploy --all
#
# The keys under `settings` are those of cashcast.example.toml. Prefect stores and shows them, so give each database
# as env:NAME (a variable of the worker) or secret:NAME (a Secret block), never as a URL with a password.

name: cashcast
pull: []  # the flows come from the installed package

definitions:
  work_pool: &work_pool
    name: cashcast
    job_variables:
      env:
        DO_NOT_TRACK: "1"
  settings: &settings
    db: env:WAREHOUSE_URL
    country: GB-ENG
    source:
      table: withdrawals
      id: atm_id
      date: business_date
      value: amount
      levels: [region, city]
    # refill:
    #   machines_table: atm_balances

deployments:
  - name: nightly
    entrypoint: cashcast.flows.forecast.forecast
    tags: [cashcast]
    paused: false  # `cashcast serve` leaves it paused when it stops
    work_pool: *work_pool
    parameters:
      settings: *settings
    schedules:
      - slug: nightly
        cron: "30 2 * * *"
        timezone: Europe/London

  - name: morning
    entrypoint: cashcast.flows.refills.refills
    tags: [cashcast]
    paused: false
    work_pool: *work_pool
    parameters:
      settings: *settings
    # schedules:
    #   - slug: morning
    #     cron: "0 7 * * 1-5"
    #     timezone: Europe/London

  - name: load
    entrypoint: cashcast.flows.ingest.ingest
    tags: [cashcast]
    paused: false
    work_pool: *work_pool
    parameters:
      settings: *settings

  - name: weekly
    entrypoint: cashcast.flows.backtest.backtest
    tags: [cashcast]
    paused: false
    work_pool: *work_pool
    parameters:
      settings: *settings
    schedules:
      - slug: weekly
        cron: "0 4 * * 0"
        timezone: Europe/London
