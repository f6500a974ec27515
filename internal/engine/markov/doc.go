// Package markov solves Markov reward models, in continuous or discrete time:
// long-run, transient and accumulated rewards, mean times to a set of states,
// and the derivatives of all of them.
//
// It knows nothing of files or expressions. Its direct methods never subtract,
// so small probabilities keep their digits. Its iterative methods bound their
// error, and return an error where they cannot.
//
// A Solver hands each question to an analysis. The names in brackets are files.
//
//   - longRun splits the chain into closed classes, and passage follows it to a
//     set of states. Both come down to irreducible chains, by way of renewal.
//   - ergodic solves one of those: by elimination (direct, order, pattern, gth,
//     wide), by sweeps with a proven bound (iterative, poisson, sweep, relax,
//     reorder, anderson), or by aggregation (stationary, level).
//   - transient follows the chain for a time: by squaring (square), or step by step
//     (stepper, step, resolvent).
package markov
