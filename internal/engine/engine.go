// Package engine is the seam between the hierarchy and each type of model.
//
// A type of model has one constructor, of the form
//
//	func Compile(body *model.CTMC, scope engine.Scope, queries []engine.Query) (engine.Model, error)
//
// which checks names and shape, and does no numerical work: it is called with
// no queries to check a file, and again for each set of queries and each
// goroutine that solves. It must not change body, nor use scope after it
// returns. It refuses a query that it cannot answer with an error at the query.
//
// The hierarchy keeps every number in one flat vector of inputs. A model reads
// only the slots that its scope gave it, and those are filled in before it is
// solved. An input is never NaN, but a mean time is +Inf for something that
// never fails, which a model takes as a rate of 0.
package engine

import (
	"context"
	"errors"

	"github.com/nines/nines/internal/model/expr"
)

// Variables are a model's places or states: expr.State or expr.StateIs by name.
type Variables map[string]expr.Operand

// Scope gives meaning to the names in a model. Whatever a model asks for, the
// hierarchy will compute, so it asks only for what its queries need.
type Scope interface {
	// Compile compiles one of the model's expressions, or a query's. Variables
	// is nil where the state has no meaning, as in a count or initial tokens.
	// It reports undefined names, with a suggestion.
	Compile(n *expr.Node, variables Variables) (*expr.Program, error)

	// Block returns the slot that answers a query about one copy of a block or
	// basic event, however that is given: by times, an availability, a
	// probability or another model. The kinds are Availability, Unavailability,
	// MTTF, MTTR, Reliability and Unreliability; a block with no times has a
	// fixed probability, which answers the last two, and is an error for MTTF
	// and MTTR. Both of a complementary pair keep their digits, and a
	// derivative may be added to either.
	Block(name string, query Query) (slot int, err error)

	// TwoState returns the slots of a block's MTTF and MTTR, for a query that takes
	// both times as exponential. It refuses a block whose times are not, and
	// warns of one that is another model.
	TwoState(block string, query Query) (mttf, mttr int, err error)

	// Lifetime returns the time to failure of a block that is given by its
	// times, and an error for any other.
	Lifetime(block string) (Lifetime, error)
}

// Lifetime is the time to failure of a block.
type Lifetime interface {
	// Bind returns the probabilities, each with full digits, that the block has
	// not yet failed and has failed by a time.
	Bind(inputs []float64) (func(t float64) (surviving, failed float64), error)

	// Backward adds weight times the derivative of the probability of having
	// failed by t, by each input, to gradient.
	Backward(inputs []float64, t, weight float64, gradient []float64) error
}

// Model is a compiled model. One goroutine uses it at a time, so it keeps its
// buffers between solves, and its state space or diagram for as long as the
// inputs that shape it are unchanged. It never keeps answers.
type Model interface {
	// Solve sets answers[i] for each queries[i], and does not change inputs. An
	// impossible value is a *source.Error at its expression. A method that
	// cannot vouch for an answer returns an error. Options is never nil.
	Solve(ctx context.Context, inputs []float64, options *Options, answers []Answer) error
}

// Differentiable is a Model whose answers have exact derivatives.
type Differentiable interface {
	// Backward adds the derivative of the sum of weights[i] * answers[i].Value,
	// by each input, to that input's slot of gradient. It follows a successful
	// Solve with the same inputs, perhaps several times, and may reuse its work.
	// It returns ErrNoDerivative if that Solve simulated.
	Backward(ctx context.Context, inputs, weights []float64, options *Options, gradient []float64) error
}

// Structured is a Model whose shape depends on inputs.
type Structured interface {
	// StructuralInputs returns the slots that the answers have no derivative
	// by: those read by counts, thresholds, initial tokens, multiplicities,
	// servers, priorities, guards and conditions.
	StructuralInputs() []int
}

// Sized is a Model that may be solved on a state space.
type Sized interface {
	// Size counts the states of the last Solve, and the ordered pairs of them
	// that a transition joins. Both are 0 if it simulated.
	Size() (states, transitions int)
}

// ErrNoDerivative says that an answer cannot be differentiated.
var ErrNoDerivative = errors.New("no exact derivative")
