// Package simulate answers queries on a net, or on a Markov chain, by
// discrete-event simulation, with 95% confidence intervals.
//
// Work is split into a fixed number of independent groups of runs. The spread
// between the groups gives the intervals, and since each group has its own
// seeds and its own share of the effort, the answers are the same on any
// number of cores.
//
// A transition has enabling memory: its delay runs on while it stays enabled,
// and is forgotten when it is disabled, if only in a vanishing marking.
//
// # Precision
//
// Nets and ctmc models can be simulated, for every query. The work is split into
// 32 independent groups of runs, whose spread gives a 95% interval (by the
// jackknife, with Student's t). A seed gives the same digits on any number of
// cores. Each transition has its own random stream, keyed by its name, so
// solutions with one seed and different parameters use common random numbers.
//
// A simulation goes on until each interval is within --precision of its value. For
// an availability or a reliability, that is the smaller of it and its complement.
// At --max-firings it stops, and reports the interval that it has, with a warning.
// Long-run, transient and mean-time queries are simulated apart, each with that
// limit; a round that costs more than foreseen may take up to twice as many.
//
// # The long run
//
// Each group makes one long run, and its first quarter is left out as the warm-up.
// The runs grow until the means of the queries and of the places agree between the
// end of the warm-up and the rest, and each transition that is often enabled has
// fired at least 320 times. If the runs deadlock, or fire transitions at the start
// that never fire again, the net may have several closed classes, and many independent runs
// are made instead. They are lengthened until their own warm-ups agree with the
// rest, or until each warm-up is as long as a whole long run.
//
//   - A place keeps growing, as in an overloaded queue: An error that names it. A
//     place that nothing reads, such as a counter, may grow.
//   - A mean still drifts, or runs still deadlock, at the limit: An error.
//   - A transition is often enabled and has fired under 20 times at the limit: An
//     error; from 20 to 319 times, a warning.
//   - An immediate transition has won under 20 choices, and under 1% of at least
//     320 that it was in, as a failure that is not covered does: The runs go on,
//     up to an eighth of the limit, and then warn. So do those of a mean time, E
//     at a time and accumulated.
//   - Fewer than 100 events behind an estimate: The interval is widened to that of
//     a Poisson count.
//   - No event at all, after an eighth of the limit: The value seen, with a
//     warning and an interval that bounds what may have been missed: 3.7/n for a
//     probability from n runs, and 0.038 in the long run.
//   - Fewer than 10 outages, for mttf or mttr: An error.
//   - A run that has not reached the condition of a mean time at the limit: An
//     error; if it deadlocked first, the mean time is infinite.
//
// # Rare events
//
// A condition that changes fewer than 4 times in a pilot of 50,000 firings is
// estimated by importance sampling over regenerative cycles: see guide for what
// steers them, and sampler for how. They go on until they are worth 3,000 cycles of
// equal weight. Where that method does not apply, or 3,000,000 of its firings never
// reach the condition, the plain runs above are made.
package simulate
