# A travel agent composed of web services (Matos 2011, section 6.1).
# It asks two airlines at once, books one, books a hotel and replies. For each step,
# r is its reliability, mrsp its response time, mr its restart time, and c the share
# of its failures that a restart covers.
version: 1
time_unit: s
parameters:
  {r_init: 1, r_a1: 0.9, r_a2: 0.9, r_ai: 0.9, r_ht: 0.9, r_rep: 1,
   mrsp_init: 1, mrsp_a1: 2, mrsp_a2: 2, mrsp_ai: 1, mrsp_ht: 2, mrsp_rep: 1,
   mr_init: 0.15, mr_ai: 0.15, mr_ht: 0.15, mr_rep: 0.15,
   c_init: 1, c_ai: 1,
   c_ht: 1,  # table 6.1 prints 0, but the source's own results need 1
   c_rep: 1} # not given, and of no effect while r_rep is 1
models:
  with_restarts:
    type: ctmc
    parameters:
      no_flight: (1 - r_a1) * (1 - r_a2) # the airlines are not restarted
    transitions:
      Init -> Airlines: r_init / mrsp_init
      Init -> RestartInit: (1 - r_init) / mrsp_init
      RestartInit -> Init: c_init / mr_init
      RestartInit -> Failed: (1 - c_init) / mr_init
      Airlines -> Airline2: 1 / mrsp_a1 # the agent waits for both
      Airlines -> Airline1: 1 / mrsp_a2
      Airline1 -> Book: (1 - no_flight) / mrsp_a1
      Airline2 -> Book: (1 - no_flight) / mrsp_a2
      Airline1 -> Failed: no_flight / mrsp_a1
      Airline2 -> Failed: no_flight / mrsp_a2
      Book -> Hotel: r_ai / mrsp_ai
      Book -> RestartBook: (1 - r_ai) / mrsp_ai
      RestartBook -> Book: c_ai / mr_ai
      RestartBook -> Failed: (1 - c_ai) / mr_ai
      Hotel -> Reply: r_ht / mrsp_ht
      Hotel -> RestartHotel: (1 - r_ht) / mrsp_ht
      RestartHotel -> Hotel: c_ht / mr_ht
      RestartHotel -> Failed: (1 - c_ht) / mr_ht
      Reply -> Complete: r_rep / mrsp_rep
      Reply -> RestartReply: (1 - r_rep) / mrsp_rep
      RestartReply -> Reply: c_rep / mr_rep
      RestartReply -> Failed: (1 - c_rep) / mr_rep
    measures:
      in_time: P(Complete, 8.36)
      time: mean_time_to(Complete or Failed)
  without_restarts:
    type: rbd
    blocks:
      init: {availability: r_init}
      airline1: {availability: r_a1}
      airline2: {availability: r_a2}
      book: {availability: r_ai}
      hotel: {availability: r_ht}
      reply: {availability: r_rep}
    up: init and (airline1 or airline2) and book and hotel and reply
measures:
  in_time: with_restarts.in_time
  response_time: with_restarts.time
  reliability: without_restarts.availability
  # What the source's table 6.3 fits: only the first airline to answer counts.
  reliability_first_answer: r_init * (r_a1 + r_a2) / 2 * r_ai * r_ht * r_rep
