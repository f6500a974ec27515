// Package validate judges a measured history against a model's prediction. It
// builds confidence intervals for the long-run availability, gives one of three
// verdicts, and says where unexpected downtime came from. It does no I/O, and
// the same input always gives the same result.
//
// It writes no sentences either: Judge leaves each Reason, Message and Warnings
// empty, for a report to fill in from the data beside it.
//
// # The paired interval
//
// The paired interval uses the replayed fault timeline as a control variate. Its
// true mean is always the structure's, so a predict: that differs from up: is
// judged rightly. A dependency or a needless component that the diagnosis is sure
// of joins the control; needless ones are left out only up to the number of them
// that the service was seen to lose at once.
//
//   - Margins come from the residuals of the cycles, by Fay and Feuer's interval
//     for a weighted sum of counts: each side allows for one more deviation like
//     the largest seen, and for skew. Once the service has departed from its
//     structure, they also allow for an outage not yet seen.
//   - Probe resolution. With probes h apart, each outage adds a variance of at
//     least h²/6, and a bias of h/10 that no length of run averages out. The
//     interval never has zero width.
//   - Injection latency. A fault takes effect at some time between being sent and
//     being confirmed. Within that window, the replay follows the service.
//   - Gaps. The number of events that bring a measured gap is a second control
//     variate, whose mean is the solver's rate for them.
//   - Agreement of the times. A run is compared with its own plan: pairing stops
//     when late faults or repairs change the expected downtime by 1.5 times. A
//     log's times are tested against their distributions. Under Auto, its control's
//     mean is then taken at the log's own times, with a standard error from the
//     central limit theorem of an alternating renewal process and the delta method.
//
// # The ratio interval
//
// The ratio interval is a bootstrap over up-down cycles. Cycles are batched while
// their lag-1 correlation is significant. No resample holds an outage longer than
// the longest seen, so the upper side allows for one more like it. Under 10
// outages, it is the wider of Student's interval and the F interval. It warns when
// outage lengths have a heavy tail.
//
// # Calibration of the verdicts on measures
//
// These are 1,000 simulated runs a row of a true model, at 95% and ±25%, from go
// test ./validate -run VerdictsOnMeasures -v:
//
//	System                                      Measure      Length   Interval covers  Confirmed  Refuted
//	4 clients; 2 s idle, 1 s held               utilisation  100 s    94.8%            55.9%      0
//	                                                         600 s    95.0%            100%       0
//	                                            throughput   100 s    95.3%            73.8%      0
//	                                                         600 s    94.6%            100%       0
//	2 replicas; 19 s up, 1 s down               capacity     700 s    94.6%            0.3%       0.2%
//	                                                         6,000 s  94.2%            93.8%      0
//	The same, with lognormal repairs of CV 1.5  capacity     700 s    92.8%            0.2%       0.8%
//	                                                         6,000 s  94.2%            69.2%      0
//
// For the 4 clients, a model that was wrong by a factor of 2 was never confirmed.
package validate
