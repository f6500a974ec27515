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
//
// Each method shows its progress, stops on Ctrl-C, and refuses with a message
// rather than pass --max-memory.
//
// # Long-run measures and mean times
//
// The chain is split into the closed classes that it can end in. The states on the
// way there are made into one more chain that starts again whenever it leaves
// them, so absorption probabilities and mean times are ratios of long-run
// averages. Each of these chains goes to the first method that can vouch for its
// answer.
//
//   - graph: Which states can be reached. Used for: Absorbing states, and
//     conditions that may never hold. Error: None.
//   - gth: Sparse elimination that never subtracts (Grassmann, Taksar and Heyman),
//     in approximate minimum degree order (Amestoy, Davis and Duff). Used for:
//     Small and narrow chains, up to 2 × 10⁸ operations; up to 3 × 10⁹ if sweeps
//     stall; up to 10¹² if all else fails. Error: Rounding only, relative to each
//     probability, however stiff the chain.
//   - gauss-seidel: Sweeps on the Poisson equation, over-relaxed state by state
//     while that helps, with Anderson acceleration, on up to 8 cores, once for
//     each measure. Used for: Large chains. Error: A proven bound, of at most
//     10⁻¹⁰ of the value.
//   - multilevel: Aggregation and disaggregation (after Horton and Leutenegger),
//     with Anderson acceleration, on one core. Used for: Large chains on which
//     sweeps stall, such as nearly decomposable ones. Error: An estimate, of at
//     most 5 × 10⁻¹⁰ of each probability.
//
// --method direct allows only gth, and --method iterative only the last two.
//
// Why a stiff chain cannot mislead the sweeps. With the generator Q and any vector
// h, the rewards r and r + Qh have the same long-run average. So the answer lies
// between the minimum and the maximum entry of r + Qh (Odoni's bounds), which are
// computed in twice the working precision, with an allowance for rounding. A chain
// that mixes slowly leaves them wide, and the next method takes over.
//
// How a distribution is checked. multilevel finds every state's probability. So do
// the sweeps, for derivatives and for a value under about 10⁻¹⁵ of the largest
// reward, and their error is then an estimate too. A small change from one step to
// the next proves nothing, so the finished distribution is perturbed at random, by
// states and by groups of states, and has to come back. How far off it still is
// when its steps have become small gives the estimate. With sweeps on two or more
// cores, a copy is perturbed when it is nearly finished, and comes back meanwhile.
// This is a test, not a proof. go test ./internal/engine/markov -large compares it
// with elimination on random chains, and with known answers on chains of over
// 100,000 states whose halves are joined by a rate of 10⁻¹², or only through
// states with a probability of 10⁻²⁰.
//
// Iteration refuses a value under about 10⁻¹⁴⁰, and a chain whose likely states
// are joined only through states under 10⁻¹⁸⁰. Elimination has neither limit; it
// gives 0 for a value too small for a float.
//
// # Measures at a time
//
//   - squaring: Squares the transition matrix of a short step, never subtracting.
//     Used for: Up to a few hundred states, at any stiffness; up to a few thousand
//     if the others would be slower. Error: Rounding only, relative to each
//     probability.
//   - uniformization: Jensen's method, one term for each jump of the fastest
//     state. Used for: Chains in which the fastest rate times t is moderate, and
//     large dtmc models. Error: A bound on the terms left out, plus an estimate of
//     rounding.
//   - implicit: Steps of order 14 that double in length as the chain calms down.
//     Each solves with gth, or by sweeps if the chain is too large for that. Used
//     for: Large stiff chains. Error: An estimate from each step's last terms,
//     typically 10⁻¹⁰ of each probability.
//
// If an answer is so small that the error would spoil its digits, the chain is
// followed again more finely, down to about 10⁻²⁸⁰. A large chain that is found to
// have reached its stationary distribution skips the rest of the time.
//
// A chain is refused if it would take over 4 × 10¹² operations, about an hour.
// That happens to one that is stiff, too large to eliminate, and has a cycle of
// fast rates.
//
// # Derivatives of a chain
//
// Every query has derivatives by rates, rewards, initial probabilities and (in
// continuous time) t, from one adjoint solution. A rate of 0, such as that of an
// uncovered failure at a coverage of 1, has its one-sided derivative.
//
//   - gth, squaring: 9 digits or 10⁻¹⁴, whichever is looser, at any stiffness;
//     often far better for a rate that matters little. For a probability near 1,
//     this is the sensitivity of its complement.
//   - The others: About 10⁻⁸, and up to 10⁻⁷.
//
// Two kinds of large chain may have values but no derivatives, and say so: one too
// large to eliminate whose parts are joined over 10¹⁵ times more weakly than they
// mix, and one whose transient was affordable only by skipping to the stationary
// distribution.
package markov
