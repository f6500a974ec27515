# Two hosts with a virtual machine each, and live migration (Matos 2011, section 6.3).
# A state spells each host and its two VM slots as Up, Failed, Detected, Moving,
# Restarting or x (empty); f, d and p are a failed application, its detection, and
# its second repair. The source's figure is lost, so the chain follows its table 6.10
# and text: one fault at a time, and an outage only when a host with both VMs fails.
version: 1
time_unit: h
parameters:
  lambda_h: 1 / 2654 # failures of a host, a VM and an application
  lambda_v: 1 / 2880
  lambda_a: 1 / 336
  delta_h: 120 # their detection, in 30 s
  delta_v: 120
  delta_a: 120
  m_v: 12 # migration and restart of a VM, in 5 min
  r_v: 12
  mu_h: 0.6 # not given; 100 min is the hardware's repair time in Matos 2016
  mu_v: 2
  mu_1a: 3
  mu_2a: 1
  c_v: 0.95
  c_a: 0.9
models:
  vms:
    type: ctmc
    transitions:
      # On host 1 the application fails.
      UUxUUx -> UUxf_UUx: lambda_a
      UUxf_UUx -> UUxd_UUx: delta_a
      UUxd_UUx -> UUxUUx: c_a * mu_1a
      UUxd_UUx -> UUxp_UUx: (1 - c_a) * mu_1a
      UUxp_UUx -> UUxUUx: mu_2a
      # On host 1 the VM fails.
      UUxUUx -> UFxUUx: lambda_v
      UFxUUx -> UDxUUx: delta_v
      UDxUUx -> UUxUUx: c_v * mu_v
      UDxUUx -> UMxUUx: (1 - c_v) * mu_v
      UMxUUx -> UxxUUR: m_v
      UxxUUR -> UxxUUU: r_v
      # On host 1 the host fails.
      UUxUUx -> FUxUUx: lambda_h
      FUxUUx -> DxxUUR: delta_h
      DxxUUR -> DxxUUU: r_v
      DxxUUU -> UxxUUU: mu_h
      # VM 1 moves home, unless the host that has both VMs fails first.
      UxxUUU -> UUxUUx: m_v
      UxxUUU -> UxxFUU: lambda_h
      UxxFUU -> UxxDUU: delta_h
      UxxDUU -> UURDxx: r_v
      # The same for host 2.
      UUxUUx -> UUx_UUxf: lambda_a
      UUx_UUxf -> UUx_UUxd: delta_a
      UUx_UUxd -> UUxUUx: c_a * mu_1a
      UUx_UUxd -> UUx_UUxp: (1 - c_a) * mu_1a
      UUx_UUxp -> UUxUUx: mu_2a
      UUxUUx -> UUxUFx: lambda_v
      UUxUFx -> UUxUDx: delta_v
      UUxUDx -> UUxUUx: c_v * mu_v
      UUxUDx -> UUxUMx: (1 - c_v) * mu_v
      UUxUMx -> UURUxx: m_v
      UURUxx -> UUUUxx: r_v
      UUxUUx -> UUxFUx: lambda_h
      UUxFUx -> UURDxx: delta_h
      UURDxx -> UUUDxx: r_v
      UUUDxx -> UUUUxx: mu_h
      UUUUxx -> UUxUUx: m_v
      UUUUxx -> FUUUxx: lambda_h
      FUUUxx -> DUUUxx: delta_h
      DUUUxx -> DxxUUR: r_v
    up: not (UxxFUU or UxxDUU or FUUUxx or DUUUxx)
    measures:
      both_hosts: P(UUxUUx)
      one_host: P(UxxUUU or UUUUxx or DxxUUU or UUUDxx)
measures:
  mttf: vms.mttf
  # Capacity is 1 with a VM on each host, 0.75 with both on one, and 0.5 with one running.
  coa: vms.both_hosts + 0.75 * vms.one_host + 0.5 * (vms.availability - vms.both_hosts - vms.one_host)
  # The cost of improvement: equations 6.7 to 6.16, with the constants of appendix B.
  cost: >-
    2 / lambda_h^0.3 + 10 + 2 / lambda_v^0.3 + 5 + 2 / lambda_a^0.3 + 5
    + 4 * (sqrt(mu_h) + sqrt(mu_v) + sqrt(mu_1a) + sqrt(mu_2a)) + 4 * 3
    + m_v^0.2 + 1 + r_v^0.2 + 1
