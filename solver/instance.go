package solver

import (
	"errors"
	"fmt"
	"hash/fnv"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
)

// instance is a model with all the queries that a graph puts to it, which are
// answered in one solution. Its own slot has no value.
type instance struct {
	owner *owner
	body  model.Body
	slot  int
	seed  uint64
	stale bool

	queries    []engine.Query
	slots      map[string]int // of the answers, by their questions
	model      engine.Model
	options    engine.Options
	structural []int // the inputs that shape the model

	answers []engine.Answer
	partner []int     // the index of the opposite query, or -1
	shifts  []float64 // added to the answers, to carry their uncertainty upwards
	weights []float64 // of the answers, in a gradient
}

type instanceKey struct {
	owner *owner
	query string // sets it apart from the model's main instance

	withoutRepair bool // of a chain or a net, whose repairs are then disabled
}

func (b *builder) instance(key instanceKey) *instance {
	in := b.instances[key]
	if in == nil {
		hash := fnv.New64a()
		_, _ = hash.Write([]byte(key.owner.name + key.query))
		in = &instance{owner: key.owner, seed: hash.Sum64(), slots: map[string]int{}}
		if in.body = key.owner.body; key.withoutRepair {
			in.body = withoutRepairs(in.body)
		}
		in.slot = b.add(in)
		b.instances[key] = in
		b.markStale(in)
	}
	return in
}

func (b *builder) markStale(in *instance) {
	if !in.stale {
		in.stale = true
		b.stale = append(b.stale, in)
	}
}

// compileModels compiles each model for its queries. That puts queries to the
// models under it, so it goes on until none has a new one.
func (b *builder) compileModels() {
	for len(b.stale) > 0 && b.err == nil {
		in := b.stale[0]
		b.stale, in.stale = b.stale[1:], false
		if err := checkNumerals(in.owner.body, in.queries); err != nil {
			b.fail(err)
			return
		}
		s := &scope{builder: b, owner: in.owner}
		compiled, err := b.compileBody(in.body, s, onStates(in.body, in.queries))
		if err != nil {
			b.fail(err)
		}
		in.model, b.nodes[in.slot].inputs = compiled, s.inputs
	}
}

// prepare makes the buffers, and connects the model's reports to the graph.
func (in *instance) prepare(g *graph) {
	count := len(in.queries)
	in.answers, in.shifts, in.weights = make([]engine.Answer, count), make([]float64, count), make([]float64, count)
	if structured, ok := in.model.(engine.Structured); ok {
		in.structural = structured.StructuralInputs()
	}
	in.options.Warn = func(message string) { g.warn(fmt.Sprintf("%s: %s", in.owner, message)) }
	in.options.Progress = func(progress engine.Progress) {
		if g.options.Progress != nil {
			progress.Model = in.owner.name
			g.options.Progress(progress)
		}
	}
}

func (in *instance) forward(g *graph) (float64, error) {
	if err := g.ctx.Err(); err != nil {
		return 0, err
	}
	if in.owner.caveat != "" {
		g.warn(in.owner.caveat)
	}
	clear(in.answers)
	return 0, in.explain(in.model.Solve(g.ctx, g.values, in.configure(g), in.answers))
}

// seedSpread, 2^64 over the golden ratio, moves neighbouring seeds far apart.
const seedSpread = 0x9e3779b97f4a7c15

// configure returns the model's options for the solution under way.
func (in *instance) configure(g *graph) *engine.Options {
	from, to := &g.options, &in.options
	to.Method, to.Seed, to.Precision = from.Method, from.Seed*seedSpread+in.seed, g.precision
	to.MaxStates, to.MaxMemory, to.MaxFirings, to.Workers = from.MaxStates, from.MaxMemory, from.MaxFirings, from.Workers
	return to
}

// backward moves the weight of each complementary pair to its smaller answer,
// whose derivative has no large terms to cancel.
func (in *instance) backward(g *graph, _ float64, gradient []float64) error {
	defer clear(in.weights)
	model, ok := in.model.(engine.Differentiable)
	if !ok {
		return engine.ErrNoDerivative
	}
	for i, j := range in.partner {
		if j >= 0 && in.isSmaller(i) {
			in.weights[i], in.weights[j] = in.weights[i]-in.weights[j], 0
		}
	}
	return in.explain(model.Backward(g.ctx, g.values, in.weights, &in.options, gradient))
}

// isSmaller reports whether an answer has no partner, or a larger one.
func (in *instance) isSmaller(i int) bool {
	j := in.partner[i]
	if j < 0 {
		return true
	}
	this, other := in.answers[i].Value, in.answers[j].Value
	return this < other || this == other && i < j
}

// explain adds the model's name to its error, since models share their lines
// when one extends another.
func (in *instance) explain(err error) error {
	if err == nil {
		return nil
	}
	if bad, ok := errors.AsType[*source.Error](err); ok && bad.Error() == err.Error() {
		return bad.Pos.Errorf("%s: %w", in.owner, bad.Err)
	}
	return fmt.Errorf("%s: %w", in.owner, err)
}
