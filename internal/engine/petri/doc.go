// Package petri is the engine of the spn model: a stochastic reward net.
//
// It builds the Markov chain on the net's tangible markings, for package chain
// to solve. A net with general delays first goes through package regen, or has
// them expanded into phases. Where there can be no such chain, it hands the net
// to package simulate.
//
// # The state space
//
// The chain's states are the tangible markings, and --max-states counts those.
// Vanishing markings, with any loops among them, are eliminated as they are found,
// without subtraction. The chain is kept while only rates, delays and weights
// change, unless one of them becomes 0 or stops being 0. Derivatives by those pass
// through the vanishing markings. At a rate or weight of 0, such as 1 - cover at
// full coverage, the derivative is one-sided. Initial tokens, multiplicities,
// servers, priorities and guards are structural, and have none.
//
// A net is seldom explored as far as --max-states. A generated one has an estimate
// of its size, and auto simulates it if that is past the limit. Any net is known
// to be too large as soon as one of these holds:
//
//   - A loop of firings adds tokens to a place that no expression reads, and is
//     proved to repeat for ever. The net is unbounded.
//   - Such a loop, read or not, is repeated more times than the limit.
//   - A random sample of markings has too few duplicates to come from so few. This
//     misjudges a net within the limit less than once in a billion tests.
package petri
