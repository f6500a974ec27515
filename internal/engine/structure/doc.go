// Package structure solves reliability block diagrams and fault trees exactly,
// on binary decision diagrams.
//
// [CompileRBD] and [CompileFaultTree] give models for the hierarchy. [Wire] gives
// the same structure as a plain circuit, for replaying and judging a history.
//
// # Method and limits
//
// The structure is split into independent modules, with one diagram each. A large
// module is built in two variable orders at once, and the cheaper is kept. The
// diagrams are reused until a count or a k changes. Cut sets are held in a
// zero-suppressed diagram, so they are counted without being listed.
//
//   - Derivatives are analytic. Where a difference of probabilities would lose
//     digits, it is expanded into terms of one sign, so a tiny importance keeps
//     its relative accuracy. That does not hold with a negated block, nor for the
//     derivative of an mttf or mttr whose terms cancel. Lifetimes that move in
//     steps (deterministic, geometric, poisson, empirical) give reliability and
//     mttff no derivative.
//   - A structure has at most 1,000,000 blocks, with copies, and gates nested
//     20,000 deep. atleast(k, ...) of n blocks takes k(n − k + 1) nodes.
//   - --max-memory allows one node for each 64 bytes, shared between the two
//     orders. Past it the solution stops with a message.
//   - An unavailability under 1e-290 gets a warning, and the mean times of such a
//     system are refused.
package structure
