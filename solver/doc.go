// Package solver evaluates a hierarchy of availability models.
//
// A loaded scenario's Solver field is a [Hierarchy]. [Hierarchy.Solve] gives
// measures by name, and [Options.Set] changes parameters. [Hierarchy.Prepare]
// returns a [Plan], which holds just the parameters and models that some
// measures need, and solves or differentiates them for any parameter values.
//
// Every time and rate is in the file's time unit.
//
// The functions whose signatures name a type from an internal package serve the
// nines command, and may change in any release.
//
// # The order of solution
//
// References give the order of solution. Only the models that the wanted measures
// need are solved, each once for all the queries put to it. A model is solved a
// second time only if one of its queries uses another's answer, as in P(Down,
// m.mttf), if it lies on a cycle or under a derivative(...), or to carry an
// interval through it.
//
// # Cycles
//
// A cycle of models is solved by successive substitution from the start values. A
// small change does not end it: it ends when the sum of all the changes still to
// come, estimated from the rate of convergence, is under 1 part in 10¹². Where
// rounding or an iterative sub-model makes that impossible it accepts up to 1 part
// in 10⁶, and reports it as error.
//
// An iteration that fails by oscillating or by reaching an impossible value starts
// again with damping: it takes 1/2 of each change, then 1/8, and so on to 1/4096. That finds
// a fixed point at which the loop's slope is as steep as −8,000. Any other that does
// not settle, or takes over 100,000 steps, is an error with exit code 1, and no
// number is printed. If there are several fixed points, the start decides which is
// found.
//
// A cycle through a simulated model uses the same random numbers in each pass. It
// ends when the change is under half of --precision, within 40 passes for each
// damping, and its interval is widened by the measured gain of the loop.
//
// # Digits near 1
//
// Every model computes its unavailability directly, never as 1 minus its
// availability, so an unavailability of 10⁻¹⁸ keeps all its digits. These keep
// their distance from 1 too, in 1 - x, in a block's availability and in a
// predict::
//
//   - an availability, a reliability or P(...);
//   - a literal such as 0.999999999999999, or a parameter that is one;
//   - exp(-x) and mttf / (mttf + mttr);
//   - products and powers of those, as in 1 - (1 - p) ^ 3.
//
// So do the logarithm of an availability, and its difference from or comparison
// with another or a literal. Other arithmetic near 1 has the 16 digits of a float.
// solve warns if that leaves a measure fewer than six, where the terms that cancel
// are figures or computed parameters: write it in terms of unavailability. It does
// not check the arithmetic inside a model.
//
// An availability under 1 is never printed as 1. Text shows as many nines as it
// has, and JSON shows at most 0.9999999999999999, with the complement beside it.
// The exception is an unavailability too small for a float, under about 10⁻³⁰⁰.
//
// # Intervals and errors
//
// A simulated answer's interval is carried to the top by moving the answer to each
// end of it, and solving what lies above again. The effects of different models
// combine as independent. Those of one model combine with the correlation between
// its replications, so a ratio such as E(queue) / throughput(serve) gets the
// interval of a ratio. This is a first-order method, sound while the intervals are
// narrow. The errors of iterative methods are carried the same way, and added.
//
// If arithmetic leaves a measure less precise than --precision, its simulations
// are run again up to twice, and up to ten times more finely. A measure that is
// still too wide, such as a difference near 0, gets a warning.
//
// # Derivatives
//
// One backward pass gives the derivative of a measure by every parameter of every
// level. It goes through expressions, diagrams, chains and nets by their adjoints,
// and through a cycle by implicit differentiation. It differentiates the
// unavailability rather than the availability, so a scaled sensitivity of 10⁻¹⁷
// comes out with its digits.
//
// derivative(expression, parameter) gives one as a number, unscaled, wherever a
// measure may stand: derivative(shop.availability, db.mttr). It has no derivative
// of its own, and no error.
//
// A parameter that several models use sums its paths. A parameter that an
// expression defines has a derivative of its own, as if a number were added to the
// expression. These have none, and are marked:
//
//   - structural: Those that set a count, a threshold, initial tokens, a
//     multiplicity, servers, a priority, a guard or a condition.
//   - simulated: Those that act through a simulated model.
//   - not differentiable: Those at an infinite slope or a jump, such as a rate of
//     0 that cuts states off.
//
// Two cases are not marked. At a tie, min and max have the slope of their first
// argument, and abs(0) has that of its right side. An infinite mean time passes on
// a derivative of 0, so that of 1 / m.mttf is given as 0 by the rate of 0 that
// keeps m from failing.
package solver
