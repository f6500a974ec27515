# The scenario of `nines demo`, whose testbed and keys end with it. To test your
# own system, change the host, the commands and the URLs, and then:
#   nines survey scenario.yaml --out runs/first
version: 1
name: demo
time_unit: h

hosts:
  testbed:
    ssh: {{printf "%q" .Host.SSH}}
    # Without these three, nines uses your agent and ~/.ssh, as ssh does.
    identity_file: {{printf "%q" .Host.IdentityFile}}
    known_hosts: {{printf "%q" .Host.KnownHosts}}
    ssh_config: {{printf "%q" .Host.SSHConfig}}

# Each component is a process on that host. `~/serve NAME` starts one, which
# writes ~/NAME.pid once it listens.
components:
{{- range .Components}}
  {{.Name}}:
    mttf: {{.MTTF}}
    mttr: {{.MTTR}}
    fault:
      kind: command
      host: testbed
      fail: read pid <~/{{.Name}}.pid && kill -9 "$pid" && rm ~/{{.Name}}.pid
      repair: ~/serve {{.Name}}
      check: read pid <~/{{.Name}}.pid && kill -0 "$pid"
{{- end}}

services:
  # A true model: the proxy tries one web server, then the other.
  site:
    probe: {kind: http, url: "http://{{.Proxy}}/site", interval: 10ms, timeout: 2s}
    up: web1 or web2
  # A wrong model: the API also needs the cache.
  shop:
    probe: {kind: http, url: "http://{{.Proxy}}/shop", interval: 10ms, timeout: 2s}
    up: api

experiment:
  duration: {{.Duration}}
  # 1000 h between failures become 1 s, and a repair of 1 h takes 0.1 s.
  acceleration: {failure: 3600000, repair: 36000}
  # Nothing here takes this long to fail over, so a longer outage is a cut set.
  survey: {hold: 300ms}
