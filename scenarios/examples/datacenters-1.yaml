# Two data centres and a backup server keep two VMs running (Silva 2016, section 7.1).
# This is scenario A1. The others: --set servers=2 (A3, A4, A7, A8), --set disaster_mttf=1y (A5 to A8),
# and for Brussels --set to_paris=264.2 --set to_frankfurt=317.5 (the even ones).
# Assumed here: 4 GB is 4,000 MB, images cross a link one at a time, and disasters spare the backup server.
version: 1
parameters:
  servers: 1                      # in each site
  disaster_mttf: 4380h            # six months
  to_paris: 343.9                 # km from the backup server, in London
  to_frankfurt: 771.1
models:
  cloud:
    type: datacenters
    vms: {required: 2, image_gb: 4, start: 5min, mttf: 2880h, mttr: 30min}
    transfer: {loss: 0.01, directness: 0.45, segment_bytes: 1460}
    sites:
      paris:
        servers: servers
        vm_slots: 2
        server: &server
          os: {mttf: 4000h, mttr: 1h}
          hardware: {mttf: 1000h, mttr: 12h}
        network: &network
          switch: {mttf: 43000h, mttr: 4h}
          router: {mttf: 14077h, mttr: 4h}
          nas: {mttf: 20000h, mttr: 2h}
        disaster: &disaster {mttf: disaster_mttf, mttr: 30d}
        links: {frankfurt: {km: 478.4}}
      frankfurt: {servers: servers, vm_slots: 2, server: *server, network: *network, disaster: *disaster}
    backup:
      server: {machine: {mttf: 50000h, mttr: 30min}}
      links: {paris: {km: to_paris}, frankfurt: {km: to_frankfurt}}
measures:
  availability: cloud.availability
  downtime_hours_a_year: cloud.unavailability * 8760
  capacity_availability: cloud.capacity_availability
