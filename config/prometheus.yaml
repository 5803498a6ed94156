# For series that come from Prometheus by remote write. Copy this file, and name your metrics and
# your Alertmanager. breakwatch.yaml lists every setting.

prometheus:
  keep: ["*"]                     # such as [node_load1, "http_*", 'errors_total{job="app"}']
  # If you run a pair of servers, the external label in which they differ must be one of these.
  replica_labels: [__replica__, prometheus_replica]

alertmanager:
  urls: []                        # such as [http://127.0.0.1:9093]
  kinds: [incident]               # an alert fires until its series recovers
  page_url: auto                  # the web page's address, as people on call reach it

defaults:
  false_alarm_every: 1y           # for each series
  min_change: 25%                 # few people want to be told of less
  accept_after: 12h               # an outage goes on firing; `breakwatch accept` ends it sooner
  forget_after: 3d                # pods come and go, but a weekend's silence is no reason
  timezone: UTC                   # that of your users, if their days shape the load

series:
  # Counters are monitored as rates per second. The name decides until Prometheus has sent the type.
  - {select: '{__name__=~".*_(total|count|sum|bucket)"}', transform: rate}
  # Memory comes and goes in large pieces, and a summary's quantiles rest on a few samples each.
  - {select: '{__name__=~".*_bytes"}', min_change: 60%}
  - {select: '{quantile!=""}', min_change: 60%}
