# Clients rent VMs from two data centres that can fail (Silva 2016, section 7.2).
# This is the baseline, Rio de Janeiro and Brasilia; table 7.6 varies --set clients=2 to 10.
# Assumed here: the parts of section 7.1, requests that come one at a time, images that cross a link
# one at a time, and disasters that spare the backup server.
version: 1
parameters: {clients: 4}
models:
  cloud:
    type: datacenters
    load: {clients: clients, request: 30min, lifetime: 720h}
    vms: {image_gb: 4, start: 5min, mttf: 2880h, mttr: 30min}
    transfer: {loss: 0.01, directness: 0.45, segment_bytes: 1460}
    sites:
      rio:
        servers: 2
        vm_slots: 2
        server: &server
          os: {mttf: 4000h, mttr: 1h}
          hardware: {mttf: 1000h, mttr: 12h}
        network: &network
          switch: {mttf: 43000h, mttr: 4h}
          router: {mttf: 14077h, mttr: 4h}
          nas: {mttf: 20000h, mttr: 2h}
        disaster: &disaster {mttf: 100y, mttr: 30d}
        links: {brasilia: {km: 1335.1}}
      brasilia: {servers: 2, vm_slots: 2, server: *server, network: *network, disaster: *disaster}
    backup:                       # in São Paulo
      server: {machine: {mttf: 50000h, mttr: 30min}}
      links: {rio: {km: 224.4}, brasilia: {km: 1176.8}}
measures:
  utilization: cloud.utilization
  completion: cloud.completion
  requests_a_year: cloud.throughput * 8760
