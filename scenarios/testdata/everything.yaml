# Each form that a value can take, for the tests of the schema.
version: 1
name: {env: SHOP_NAME}
time_unit: h
parameters:
  nodes: 2
  life: 2000h
  coverage: {value: 0.95, min: 0.5, max: 1}
  repair: {dist: lognormal, mean: 1h, sd: 30min}
  detection: {value: 1min, distribution: {dist: uniform, min: 30s, max: 2min}}
  load: {value: 0.5 + line.busy / 2, start: 0.5}
hosts:
  here: {local: true}
  lab: {ssh: "root@lab.example:2222", identity_file: lab_key, passphrase: {env: PASSPHRASE}, connect_timeout: 5s}
  node: {ssh: "node{i}.example", count: nodes}
  db: {ssh: [east.example, west.example], sudo: true}
components:
  a: {ttf: {dist: exponential, rate: 1 / life}, ttr: {dist: erlang, shape: 2, mean: repair}}
  b: {ttf: {dist: weibull, shape: 1.5, mean: life}, ttr: {dist: gamma, shape: 0.5, mean: 1h}, depends_on: a}
  c: {ttf: {dist: pareto, shape: 3, scale: 1y}, ttr: {dist: normal, mean: 1h, sd: 1h}, depends_on: [a, b]}
  d: {ttf: {dist: geometric, mean: 1y, step: 1d}, ttr: {dist: poisson, mean: 1h, step: 1min}}
  e: {ttf: {dist: deterministic, value: 1y}, ttr: {dist: triangular, min: 0, mode: 1, max: 4}}
  web-1: {mttf: life, ttr: {dist: empirical, values: [1, 30min]}}
  app: {mttf: life, mttr: 1h, count: nodes, fault: {kind: systemd, host: node, unit: shop}}
  store: {mttf: life, count: 2, repair: self, fault: {kind: process, host: [db2, db1], pid_file: /run/store.pid}}
  link: {mttf: life, mttr: 1min, fault: {kind: network, host: lab, ports: 80, peers: [db1], loss: 0.5}}
  proxy: {mttf: life, mttr: 1min, fault: {kind: command, host: here, fail: rm up, repair: touch up, check: {env: CHECK}}}
services:
  shop:
    probe: {kind: http, url: "http://shop.example/", interval: 200ms, status: [200, 204], headers: {Authorization: {env: TOKEN}}}
    up: c and (d or e or `web-1`) and any(app)
  cluster:
    probes:
      - {kind: tcp, address: "node{i}.example:80", count: nodes}
      - {kind: command, host: [db1, db2], count: 2, command: pg_isready}
    atleast: 3
    predict: pair.availability
experiment:
  duration: 2h
  acceleration: {failure: 10000, repair: 600}
  seed: 7
  confidence: 0.95
  tolerance: 0.25
  max_down: 2
  grace: 30s
  stop: {max_outage: 1min, guards: {billing: {kind: icmp, address: billing.example}}}
models:
  pair:
    type: rbd
    blocks: {x: {mttf: life, mttr: 1h, count: 2}, y: {availability: coverage}, z: {model: chain}}
    up: any(x) and y and z
  tree:
    type: fault_tree
    events: {x: {probability: 0.01}, y: {ttf: {dist: uniform, min: 0, max: 1y}, mttr: 1}}
    gates: {both: x and y}
    down: both
  chain:
    type: ctmc
    parameters: {mend: 1}
    initial: Up
    transitions: {Up -> Down: 1 / life, Down -> Up: mend}
    up: [Up]
  slower: {extends: chain, parameters: {mend: 0.5}, measures: {down: P(Down)}}
  steps:
    type: dtmc
    transitions: {A -> B: 0.25, A -> A: 0.75, B -> A: 1}
    up: not B
  line:
    type: spn
    places: {free: 2, taken: 0, gone: 0}
    transitions:
      take: {in: free, out: [taken], rate: load, inhibit: {taken: 2}}
      finish: {in: {taken: 1}, out: gone, delay: {dist: exponential, mean: 1h}, servers: infinite}
      return: {in: gone, out: free, weight: 2, priority: 1, guard: gone > 0}
    measures: {busy: P(taken > 0)}
measures:
  downtime: shop.unavailability * 8760
requirements:
  available: shop.availability >= 0.99
