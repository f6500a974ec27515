# Instances on EC2: three web servers behind a load balancer.
# Change the region, tags and URL to those of a staging system. Credentials come
# from where the AWS command line finds them. Then:
#
#   nines check FILE
#   nines plan FILE                        # how long a verdict takes
#   nines survey FILE --dry-run            # tries each call, and stops nothing
#   nines survey FILE --out first          # or nines run, for random faults
#
# No timer can run on a stopped instance: if nines is killed, the instance stays
# stopped until you run `nines recover first`. A stop erases instance-store disks
# and gives up an auto-assigned public address.
version: 1
name: shop

components:
  web:
    count: 3 # web1, web2 and web3; {i} is the copy's number
    mttf: 2000h # real-world means of the times to failure and to repair
    ttr: {dist: uniform, min: 1h, max: 3h}
    fault:
      kind: ec2
      region: eu-west-1
      # profile: staging
      # endpoint: https://cloud.example:8773   # for a compatible private cloud
      tags: {Name: "web{i}.staging.example"} # they must match exactly one instance
      mode: hard_stop # cuts the power; stop shuts the system down first
      # With this, an instance counts as up once it has booted, not once it is "running".
      address: "web{i}.staging.example:22"

services:
  shop:
    probe: {kind: http, url: "http://shop.staging.example/health", interval: 1s, timeout: 2s}
    up: atleast(2, web) # the model: when you believe that the service is up

experiment:
  duration: 3d # of the wall clock
  # Real failures are too rare to wait for. Here an instance fails after an hour,
  # on average, and is down for 10 to 30 min. A stop and a start take minutes that
  # are not accelerated, so keep outages much longer than that.
  acceleration: {failure: 2000, repair: 6}
  stop:
    max_outage: 1h # then end the run and repair everything
