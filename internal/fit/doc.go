// Package fit estimates the distributions of up and down times from timelines. It
// fits each family by maximum likelihood with censoring, ranks and tests the
// fits, bounds the means, and writes the stanza for a scenario. It does no I/O,
// and the same input always gives the same result.
//
// # Methods
//
//   - MTTF, MTTR: The time in a state over the times it ended, which holds for any
//     distribution.
//
//   - Their intervals: From 10 endings on, a studentised bootstrap; over whole
//     machines from 20 machines on. Below 10, at least as wide as the exact
//     interval for exponential times. With no ending, a lower bound.
//
//   - Distributions: Exponential, Weibull, lognormal, gamma and normal, by maximum
//     likelihood, ranked by BIC; deterministic if all times are equal. It takes 8
//     complete periods, and 30 or more to tell families apart.
//
//   - Test of fit: Cramér–von Mises against the Kaplan–Meier estimate, on up to
//     1,000 periods whose start was seen. Its p-value comes from up to 199 logs
//     simulated from the fit and fitted again, so it is valid with estimated
//     parameters.
//
//   - Phase-type match: Exponential phases with the measured mean and deviation
//     (Silva 2016, 3.4.2.4), for a chain or a net.
//
//   - Stanza: A components: section with the best distributions, to paste into a
//     scenario.
//
//   - A period cut by the window or by unknown time is censored. One whose start
//     was not seen counts as the rest of a period met at a random moment. Rounded
//     and zero-length times count as the range they stand for.
//
// # Calibration
//
// How often the 95% interval held the true mean, in 1,000 simulated logs for each
// cell:
//
//	Log                                      Exponential  Gamma, shape 3  Weibull, shape 0.6  Lognormal, CV 2.5
//	6 outages                                98.6%        99.8%           89.0%               83.1%
//	30 outages                               96.8%        96.9%           95.6%               93.3%
//	100 outages                              95.5%        95.8%           94.8%               92.3%
//	50 machines, one outage each on average  95.5%        94.5%           95.9%               94.9%
//
// At the 5% level, the test rejected the true family in 3.6% of 1,000 logs of 50
// outages, in 6.6% with times rounded to a tenth of their mean, and in 4.8% for 25
// machines with two outages each. The intervals and the test take the times to be
// alike throughout the log; validate reports a drift.
package fit
