# Virtual machines under libvirt: a cluster that needs two of its three nodes.
# Change the host, domains and addresses to those of a staging system, then:
#
#   nines check FILE
#   nines plan FILE                        # how long a verdict takes
#   nines survey FILE --dry-run            # tries each host, and breaks nothing
#   nines survey FILE --out first          # or nines run, for random faults
version: 1
name: cluster

hosts:
  # Where virsh runs. For this machine, write {local: true, sudo: true}.
  hypervisor: {ssh: admin@hypervisor.example, sudo: true}

components:
  vm:
    count: 3 # vm1, vm2 and vm3; {i} is the copy's number
    mttf: 2000h # real-world means of the times to failure and to repair
    mttr: 2h
    fault:
      kind: libvirt
      host: hypervisor
      uri: qemu:///system
      domain: node{i}
      # suspend pauses the machine. destroy cuts its power: the time that it then
      # takes to boot is not accelerated, and counts as downtime.
      mode: suspend

services:
  cluster:
    probe: {kind: tcp, address: "cluster.example:5432", interval: 200ms, timeout: 1s}
    up: atleast(2, vm) # the model: when you believe that the service is up

experiment:
  duration: 3h # of the wall clock
  # Real failures are too rare to wait for. Here a machine fails after three
  # minutes, on average, and is down for 30 s.
  acceleration: {failure: 40000, repair: 240}
  stop:
    max_outage: 10min # then end the run and repair everything
