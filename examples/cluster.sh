#!/usr/bin/env bash
# Starts three NATS servers and two workers on loopback, feeds one and reads the alerts from the
# other, kills a worker, and shows that its series live on. It leaves nothing behind.
# Usage: cluster.sh [PROGRAM [FIRST_PORT]]; it takes 12 ports from the first.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
breakwatch=${1:-$here/../build/breakwatch}
[[ -x $breakwatch ]] || breakwatch=breakwatch
port=${2:-17310}
PATH=$PATH:/usr/sbin
command -v nats-server >/dev/null || { echo "This needs the package nats-server." >&2 && exit 1; }

folder=$(mktemp -d)
started=()
trap '{ kill -KILL "${started[@]}" && wait; } 2>/dev/null || true; rm -rf "$folder"' EXIT

at() { echo "127.0.0.1:$((port + $1))"; }

for n in 0 1 2; do
  nats-server --jetstream --store_dir "$folder/nats$n" --name "nats$n" \
    --addr 127.0.0.1 --port $((port + n)) --cluster_name example --cluster "nats://$(at $((3 + n)))" \
    --routes "nats://$(at 3),nats://$(at 4),nats://$(at 5)" 2>"$folder/nats$n.log" &
  started+=($!)
done

cat >"$folder/breakwatch.yaml" <<YAML
cluster:
  servers: [nats://$(at 0), nats://$(at 1), nats://$(at 2)]
  partitions: 4
  backlog: 8MiB
listen: {http: none}
defaults: {warmup: 20, false_alarm_every: 1000}
YAML

for n in 6 9; do
  "$breakwatch" serve -c "$folder/breakwatch.yaml" --set "listen.ingest=tcp://$(at $n)" \
    --set "listen.alerts=tcp://$(at $((n + 1)))" --set "listen.control=tcp://$(at $((n + 2)))" \
    2>"$folder/worker$n.log" &
  started+=($!)
done
first=(--connect "tcp://$(at 8)")
second=(--connect "tcp://$(at 11)")

echo "Feeding the first worker, once the servers have elected their leaders."
"$breakwatch" feed "$here/data/nile.csv" --patience 1m "${first[@]}"
echo "The alerts, from the second worker:"
"$breakwatch" watch --no-follow "${second[@]}"

echo "Killing the first worker, and feeding the second."
kill -KILL "${started[3]}"
wait "${started[3]}" 2>/dev/null || true
"$breakwatch" feed "$here/data/real_interest.csv" --patience 1m "${second[@]}"
"$breakwatch" watch --no-follow --kind break "${second[@]}"
"$breakwatch" status "${second[@]}"
