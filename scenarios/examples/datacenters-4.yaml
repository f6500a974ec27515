# Recovery time and recovery point objectives of five data centres (Silva 2016, section 7.4).
# Sweep rto for table 7.11's curves, and backup_window, the RPO less the backup period, for table 7.12's.
# Assumed here: VMs start side by side, and a GB is 1,000 MB. In cloud, images cross a link one at a
# time. In parallel they go together, which is nearer the published figures, and is simulated:
#   nines solve datacenters-4.yaml --measure parallel.new_york.rto_met
# The servers, the coordinates and the backup period are ours, and no measure below depends on them.
version: 1
parameters: {rto: 4h, backup_window: 1h, vms: 5}
models:
  cloud: &cloud
    type: datacenters
    vms: {required: vms, image_gb: 4, start: 5min}
    transfer: {loss: 0.01}
    sites:
      zurich: {servers: 5, vm_slots: 2, coordinates: {latitude: 47.37, longitude: 8.54}}
      vienna: {servers: 5, vm_slots: 2, coordinates: {latitude: 48.21, longitude: 16.37}}
      new_york: {servers: 5, vm_slots: 2, coordinates: {latitude: 40.71, longitude: -74.01}}
      rio: {servers: 5, vm_slots: 2, coordinates: {latitude: -22.91, longitude: -43.17}}
      sydney: {servers: 5, vm_slots: 2, coordinates: {latitude: -33.87, longitude: 151.21}}
    backup:                       # in Ilmenau
      links:
        zurich: {mb_per_s: 2.0701, sd: 0.4019}
        vienna: {mb_per_s: 1.7412, sd: 0.3270}
        new_york: {mb_per_s: 1.1253, sd: 0.2126}
        rio: {mb_per_s: 0.6859, sd: 0.1351}
        sydney: {mb_per_s: 0.5659, sd: 0.1088}
    recovery:
      vms: vms
      success: 0.999
      rto: rto
      detection: 30min
      rpo: 24 + backup_window
      backup_period: 24h
      backup_gb: 0.512
      store: 1min
  parallel:
    <<: *cloud
    vms: {required: vms, image_gb: 4, start: 5min, transfers: parallel}
measures:
  rto_zurich: cloud.zurich.rto_met
  rto_vienna: cloud.vienna.rto_met
  rto_new_york: cloud.new_york.rto_met
  rto_rio: cloud.rio.rto_met
  rto_sydney: cloud.sydney.rto_met
  rpo_zurich: cloud.zurich.rpo_met
  rpo_vienna: cloud.vienna.rpo_met
  rpo_new_york: cloud.new_york.rpo_met
  rpo_rio: cloud.rio.rpo_met
  rpo_sydney: cloud.sydney.rpo_met
