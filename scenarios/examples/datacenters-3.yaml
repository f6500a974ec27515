# Two data centres that scale to 40 servers each (Silva 2016, section 7.3).
# The file is scaled down, so that it is solved at once and exactly. The study has --set servers=40 and
# --set required=20 to 40, which is simulated and takes about half a minute of processor time.
# This is its baseline, Budapest and Barcelona. Assumed here: the parts of section 7.1, just the required
# VMs, images that cross a link one at a time, and disasters that spare the backup server.
version: 1
parameters: {servers: 3, required: 3}
models:
  cloud:
    type: datacenters
    vms: {required: required, image_gb: 4, start: 5min, mttf: 2880h, mttr: 30min}
    transfer: {loss: 0.01, directness: 0.45, segment_bytes: 1460}
    sites:
      budapest:
        servers: servers
        vm_slots: 2
        server: &server
          os: {mttf: 4000h, mttr: 1h}
          hardware: {mttf: 1000h, mttr: 12h}
        network: &network
          switch: {mttf: 43000h, mttr: 4h}
          router: {mttf: 14077h, mttr: 4h}
          nas: {mttf: 20000h, mttr: 2h}
        disaster: &disaster {mttf: 100y, mttr: 30d}
        links: {barcelona: {km: 1499.1}}
      barcelona: {servers: servers, vm_slots: 2, server: *server, network: *network, disaster: *disaster}
    backup:                       # in London
      server: {machine: {mttf: 50000h, mttr: 30min}}
      links: {budapest: {km: 1450.8}, barcelona: {km: 1140.3}}
measures:
  availability: cloud.availability
