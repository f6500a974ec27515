# Two routers joined by one link, with no spare (Matos 2011, section 6.2).
# A state spells R0, R1, L0 as Up or Down. Nothing fails while the network is down.
version: 1
time_unit: h
parameters: {mttf_r0: 131000, mttf_r1: 131000, mttf_l0: 11988, mttr_r0: 12, mttr_r1: 12, mttr_l0: 12}
models:
  network:
    type: ctmc
    transitions:
      UUU -> DUU: 1 / mttf_r0
      DUU -> UUU: 1 / mttr_r0
      UUU -> UDU: 1 / mttf_r1
      UDU -> UUU: 1 / mttr_r1
      UUU -> UUD: 1 / mttf_l0
      UUD -> UUU: 1 / mttr_l0
    up: [UUU]
measures:
  availability: network.availability
