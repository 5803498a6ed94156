# Every setting, at its built-in value. Copy this file and keep only what you change.
# `breakwatch check FILE` validates a file and prints the settings in force.
# For series that come from Prometheus, start from prometheus.yaml instead.

listen:                           # tcp://HOST:PORT or ipc://PATH; the port * picks a free one
  ingest: tcp://127.0.0.1:7310    # PULL: observations, unacknowledged
  alerts: tcp://127.0.0.1:7311    # PUB: events
  control: tcp://127.0.0.1:7312   # ROUTER: acknowledged observations, past events, status
  http: 127.0.0.1:7313            # or none: the web page, the JSON API and /metrics

alerts:
  encoding: protobuf              # or json
  heartbeat: 2s                   # or none

state:
  dir: breakwatch-state           # or none, to keep nothing across a restart
  keep_events: 1000000            # the latest so many; at most 200000 without a folder
  checkpoint_every: 5m            # at the longest; sooner under load

engine:
  threads: auto                   # for the detectors; auto is half the cores, from 2 to 8

limits:
  message_size: 16MiB             # all its frames together
  frames: 1000                    # in one message
  queued_messages: 500            # unread ones for each connection, before its sender must wait
  json_depth: 16                  # arrays and objects within each other
  yaml_depth: 16                  # the same, in this file
  name_length: 2048               # bytes in a series' name
  series: 1000000
  http_connections: 256
  http_timeout: 30s               # for a client to send a request, or to take an answer
  join_window: 100000             # how far, in observations, a series and its regressors may run apart
  reply_size: 64MiB               # of one reply to a source

security:                         # listening beyond loopback needs a key, or allow_unencrypted
  key_file: none                  # from `breakwatch keygen`: turns on CURVE for all three sockets
  clients: []                     # the public keys that may connect, in quotes; or their .pub files
  readers: []                     # the same, for keys that may only subscribe and ask
  feeders: []                     # and for keys that may only send observations
  allow_unencrypted: false
  token_file: none                # holds the bearer token for HTTP; one is required beyond loopback
  read_token_file: none           # a token that may only GET
  feed_token_file: none           # a token that may only POST observations
  tls_cert_file: none             # a PEM certificate with its chain: listen.http then speaks HTTPS
  tls_key_file: none              # its key; a reload reads both again

prometheus:                       # which series of a remote write to monitor
  keep: ["*"]                     # globs for a metric's name or a whole name, or selectors like 'up{job="db"}'
  drop: []
  replica_labels: [__replica__, prometheus_replica]   # these tell the two of a pair apart, and are dropped

# What the daemon fetches itself: a query, whose series are NAME{labels}, or any table.
sources:
#  - name: error_ratio
#    prometheus: http://127.0.0.1:9090
#    query: sum by (job) (rate(errors_total[2m])) / sum by (job) (rate(requests_total[2m]))
#    every: auto                  # 1m for a query, and 6h for a table
#    backfill: 28d                # or none: the history that a new source learns from
#    delay: auto                  # how long a time's samples get to arrive; 10s, or `every` if less
#    timeout: 2m                  # for one request
#    ca_file: none
#    authorization_file: none
#  - name: prices
#    url: https://example.org/cpi.csv
#    columns: []                  # the series to take; all by default
#    flags: []                    # as for `feed`, such as ["--date-order=dmy"]

alertmanager:
  urls: []                        # every replica, such as [http://127.0.0.1:9093]
  kinds: [break, stale, group_break]   # [incident] gives alerts that end when the trouble does
  series: ["*"]
  select: []                      # if there are any, one must match too, such as '{team="sales"}'
  active_for: 1h                  # how long an alert fires; an incident's fires until it closes
  page_url: auto                  # where an incident's alert links to; auto is listen.http
  ca_file: none                   # for HTTPS, in place of the system's certificates
  authorization_file: none        # holds a token, or a whole header value such as Basic dTpw
  grouped: false                  # true sends a group's event in place of those that it covers

webhooks:
#  - url: https://hooks.example.com/T00/B00
#    url_file: none               # holds the URL, in place of url; a reload reads it again
#    name: auto                   # for the log and the metrics
#    format: json                 # or slack
#    kinds: [break, classification, stale, revision, group_break]
#    series: ["*"]
#    select: []
#    ca_file: none
#    authorization_file: none
#    grouped: false

cluster:                          # the same on every node; state.dir and engine.threads are then unused
  servers: []                     # NATS, such as [nats://10.0.0.1:4222, nats://10.0.0.2:4222]
  name: breakwatch                # starts the names of its streams and subjects
  partitions: 16                  # cannot change later
  replicas: 3                     # this, backlog and state.keep_events apply when the streams are made
  backlog: 256MiB                 # of observations in each partition, before producers must wait
  user: none
  password_file: none             # holds the user's password; without a user, a token
  credentials_file: none          # a NATS .creds file
  ca_file: none                   # any of these three turns on TLS, as does a tls:// server
  cert_file: none
  key_file: none

defaults:                         # for every series; a series appears with its first value
  # The mean wait for an incident in a series that goes on as it has: 100 to 1e9 observations, or a
  # duration such as 90d for series whose stamps are times. A larger value makes a series quieter.
  false_alarm_every: 10000
  warmup: 30                      # observations before monitoring starts, at least 15; or a duration
  history: 512                    # observations kept for fitting, dating and classifying; or a duration
  transform: none                 # or log; or, for counters, difference or rate (per second);
                                  # or, in percent, growth, annualised_growth or year_on_year
  model: auto                     # or level, trend, difference
  lags: auto                      # or 0 to 24
  season: auto                    # or none, or the period in observations; only auto learns the calendar
  timezone: UTC                   # or Europe/Berlin: the clock that days and weeks follow
  holidays: []                    # days like a Sunday: dates such as [2025-12-25], or an iCalendar file
  regressors: []                  # up to 16 other series to regress on, joined by time
  min_change: 0                   # the smallest move to tell: a number, or a share of the level like 5%
  direction: both                 # or up, down: which moves are told
  accept_after: 200               # observations, or a duration: a lasting change then closes as accepted
  confirm: auto                   # how long a change must last to be a break: 2 to 15, or a duration
  mute: []                        # periods without alerts, such as [2020-03..2020-06]
  stale_after: none               # or a duration: the silence that raises `stale` and an incident
  forget_after: none              # or a duration: the silence after which a series is dropped
  reorder: none                   # or a duration: how long values are held, so that late ones fall in line
  use_metadata: true              # remote write's counters are rates and its gauges are not, whatever the name
  labels: {}                      # added to events and alerts, such as {team: sales}
  runbook: none                   # or a URL for events and alerts to link to

  classification:
    level: 5%                     # or 1%, 10%: for the tests that decide the verdict
    tests: []                     # further ones to report on each break, such as [pp, zivot-andrews]

  # focus can be added. So can ols_cusum and ols_mosum, which keep a significance level, not the budget.
  detectors: [page, shiryaev_roberts, mosum, cusum, variance]
  # A threshold other than auto takes its detector out of the budget.
  page:
    shift: 1                      # the shift, in standard deviations, that it finds fastest
    threshold: auto               # a log likelihood ratio
  shiryaev_roberts:
    shift: 0.5
    threshold: auto               # log R
  mosum:
    window: 4                     # observations
    threshold: auto               # standard deviations of the window's sum
  cusum:
    span: 1000                    # observations before the sum starts again; at most a third of the budget
    threshold: auto               # the boundary's constant a
  variance:
    ratio: 2                      # the factor on the standard deviation that it finds fastest
    threshold: auto               # a log likelihood ratio
  ols_cusum:
    level: 0.05
  ols_mosum:
    level: 0.05                   # or 0.01
    window: 0.25                  # of the training sample; or 0.5, or 1
  focus:
    threshold: auto               # a log likelihood ratio

# The first rule that matches a series' name overrides the defaults for it.
series:
#  - match: "us.gdp*"
#    transform: log
#  - match: money
#    regressors: [income, rate]
#  - select: 'http_errors{job="shop", code=~"5.."}'
#    labels: {team: sales}

# Series that are worked out from others.
derived:
#  - name: spread
#    formula: GS10 - TB3MS        # with + - * / ^, log, exp, abs, sqrt, lag(x, 4) and `quoted names`

# Each group pools the series that match, to find a break that they share.
groups:
#  - name: web
#    match: "web.*"               # or select: '{tier="web"}'
#    members: []                  # names, in place of match or select
#    by: []                       # labels: one group for each of their values
#    labels: {}
#    runbook: none
#    false_alarm_every: 10000     # rounds of observations, or a duration; for the group as a whole
#    wait: 10                     # rounds for which a slow member is waited for
