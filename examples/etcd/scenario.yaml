# Three etcd members, with the textbook model: up while two are. To try it:
#   cp -r examples/etcd /tmp/etcd-lab && cd /tmp/etcd-lab
#   for n in 1 2 3; do ./member start $n; done
#   nines survey scenario.yaml --out survey
#   for n in 1 2 3; do ./member stop $n; done
version: 1
name: etcd
hosts:
  lab: {local: true}
components:
  member:
    count: 3
    mttf: 30d
    mttr: 5min
    fault:
      kind: command
      host: lab
      fail: /tmp/etcd-lab/member stop {i}
      repair: /tmp/etcd-lab/member start {i}
      check: /tmp/etcd-lab/member check {i}
services:
  writes:
    # Up while a write succeeds in time through some member.
    atleast: 1
    probes:
      - kind: http
        count: 3
        url: http://127.0.0.1:2379{i}/v3/kv/put
        body: '{"key": "cHJvYmU=", "value": "MQ=="}'
        interval: 100ms
        timeout: 500ms
    up: atleast(2, member)
    objective: 99.999%
experiment:
  max_down: 2
