# Two routers joined by a main link and a spare (Matos 2011, section 6.2).
# A state spells R0, R1, L0, L1 as Up or Down. Nothing fails while the network is down.
# Repairs come one at a time: a router's first, then L0's, then L1's. The source's figure
# is lost; as in its router model, the spare does not fail while it waits.
version: 1
time_unit: h
parameters:
  {mttf_r0: 131000, mttf_r1: 131000, mttf_l0: 11988, mttf_l1: 11988,
   mttr_r0: 12, mttr_r1: 12, mttr_l0: 12, mttr_l1: 12}
models:
  network:
    type: ctmc
    transitions:
      UUUU -> DUUU: 1 / mttf_r0
      DUUU -> UUUU: 1 / mttr_r0
      UUUU -> UDUU: 1 / mttf_r1
      UDUU -> UUUU: 1 / mttr_r1
      UUUU -> UUDU: 1 / mttf_l0
      UUDU -> UUUU: 1 / mttr_l0
      UUUD -> UUUU: 1 / mttr_l1
      UUDU -> DUDU: 1 / mttf_r0
      DUDU -> UUDU: 1 / mttr_r0
      UUDU -> UDDU: 1 / mttf_r1
      UDDU -> UUDU: 1 / mttr_r1
      UUDU -> UUDD: 1 / mttf_l1
      UUUD -> DUUD: 1 / mttf_r0
      DUUD -> UUUD: 1 / mttr_r0
      UUUD -> UDUD: 1 / mttf_r1
      UDUD -> UUUD: 1 / mttr_r1
      UUUD -> UUDD: 1 / mttf_l0
      UUDD -> UUUD: 1 / mttr_l0
    up: [UUUU, UUDU, UUUD]
measures:
  availability: network.availability
