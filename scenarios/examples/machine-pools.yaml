# Hot, warm and cold machines, as one net and as interacting sub-models (Liu et al. 2018).
# The page that we have gives the system and no figures, so every number here is ours.
# For large pools, ask for the sub-models alone:
#   nines solve machine-pools.yaml --set machines=1000 --set repairers=10 --measure split.hot.size
version: 1
parameters: {machines: 3, repairers: 1}
models:
  whole:
    type: pools
    hot: &hot {machines: machines, required: machines - 1, mttf: 1000h, mttr: 3h}
    warm: &warm {machines: machines, mttf: 1750h, mttr: 3h, move: 10min}
    cold: &cold {machines: machines, mttf: 10000h, mttr: 3h, move: 30min}
    shared_station: &station {repairers: repairers}
  split: {type: pools, form: interacting, hot: *hot, warm: *warm, cold: *cold, shared_station: *station}
measures:
  hot: whole.hot.size
  hot_split: split.hot.size
  warm: whole.warm.size
  warm_split: split.warm.size
  cold: whole.cold.size
  cold_split: split.cold.size
  downtime_seconds_a_year: whole.unavailability * 8760 * 3600
  downtime_split: split.unavailability * 8760 * 3600
