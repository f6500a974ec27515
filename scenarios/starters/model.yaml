# A model alone, with no hosts: predict availability and check a requirement.
#
#   nines solve FILE
#   nines solve FILE --set web_servers=2 --set database.failover=5min
version: 1
name: shop
time_unit: h # of bare numbers, rates and results

parameters:
  web_servers: 3
  web_mttf: {value: 2000h, min: 1000h, max: 4000h} # a range says how far it might vary

models:
  # A Markov chain suits a part whose pieces depend on each other: here a primary
  # database, and a standby that takes over after a delay.
  database:
    type: ctmc
    parameters: {lifetime: 4000h, repair: 4h, failover: 90s}
    transitions: # From -> To: a rate, which is 1 / the mean time
      Both -> Switching: 1 / lifetime
      Both -> One: 1 / lifetime
      Switching -> One: 1 / failover
      One -> Both: 1 / repair
      One -> Neither: 1 / lifetime
      Neither -> One: 1 / repair
    up: [Both, One]

  # A block diagram joins independent parts. A block may be another model.
  shop:
    type: rbd
    blocks:
      balancer: {availability: 0.9999}
      web: {mttf: web_mttf, mttr: 1h, count: web_servers}
      data: {model: database}
    up: balancer and atleast(2, web) and data

measures:
  availability: shop.availability
  downtime_minutes_a_year: shop.unavailability * 8760 * 60

requirements: # solve exits with 3 if one fails
  - availability >= 0.9995
