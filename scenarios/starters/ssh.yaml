# Services on hosts that you reach over SSH: a proxy in front of two applications.
# Change the hosts, units and URL to those of a staging system, then:
#
#   nines check FILE
#   nines plan FILE                        # how long a verdict takes
#   nines survey FILE --dry-run            # tries each host, and breaks nothing
#   nines survey FILE --out first          # or nines run, for random faults
version: 1
name: shop

hosts:
  # [user@]host[:port], or an alias in ~/.ssh/config. The host's key must be in
  # ~/.ssh/known_hosts, and sudo must not ask for a password.
  front: {ssh: deploy@front.example, sudo: true}
  web: {ssh: "deploy@web{i}.example", count: 2, sudo: true} # web1 and web2

components: # each fails and is repaired on its own clock, with real-world times
  proxy:
    mttf: 4000h # the mean time to failure
    mttr: 30min # the mean time to repair
    fault: {kind: systemd, host: front, unit: nginx}
  app:
    count: 2 # app1 on web1, and app2 on web2
    mttf: 500h
    ttr: {dist: lognormal, mean: 1h, sd: 30min}
    fault: {kind: systemd, host: web, unit: shop}
    # Or commands of your own; check exits with 0 while it is up:
    # fault: {kind: command, host: web, fail: docker kill shop, repair: docker start shop, check: docker top shop}

services:
  shop:
    probe:
      kind: http
      url: http://front.example/health
      interval: 200ms
      timeout: 1s
      # A secret comes from the environment, and is never stored or printed:
      # headers: {Authorization: {env: SHOP_TOKEN}}
    up: proxy and any(app) # the model: when you believe that the service is up

experiment:
  duration: 2h # of the wall clock: a survey's budget, and a run's length
  survey: {hold: 30s} # longer than the slowest fail-over
  # Only a random run needs this. Here an application fails after a minute, on
  # average, and is down for 12 s.
  acceleration: {failure: 30000, repair: 300}
  stop:
    max_outage: 5min # then end the run and repair everything
