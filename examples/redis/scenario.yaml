# Redis with a replica and three Sentinels, and the textbook model: up while a
# server and a quorum of Sentinels are. To try it:
#   cp -r examples/redis /tmp/redis-lab && cd /tmp/redis-lab && ./node setup
#   for n in redis1 redis2 sentinel1 sentinel2 sentinel3; do ./node start $n; done
#   until ./node ready; do sleep 1; done
#   nines survey scenario.yaml --out survey
#   for n in redis1 redis2 sentinel1 sentinel2 sentinel3; do ./node stop $n; done
version: 1
name: Redis Sentinel
hosts:
  lab: {local: true}
components:
  redis:
    count: 2
    mttf: 30d
    mttr: 30min
    fault:
      kind: command
      host: lab
      fail: /tmp/redis-lab/node stop redis{i}
      repair: /tmp/redis-lab/node start redis{i}
      check: /tmp/redis-lab/node check redis{i}
  sentinel:
    count: 3
    mttf: 30d
    mttr: 30min
    fault:
      kind: command
      host: lab
      fail: /tmp/redis-lab/node stop sentinel{i}
      repair: /tmp/redis-lab/node start sentinel{i}
      check: /tmp/redis-lab/node check sentinel{i}
services:
  writes:
    probe: {kind: command, host: lab, command: /tmp/redis-lab/node write, interval: 250ms, timeout: 1s}
    up: any(redis) and atleast(2, sentinel)
    objective: 99.999%
experiment:
  max_down: 3
  grace: 2min
  survey:
    # A server that is back is no spare until Sentinel has made it a replica.
    ready: {kind: command, host: lab, command: /tmp/redis-lab/node ready}
