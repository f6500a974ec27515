// Package dft is the engine of dynamic fault trees.
//
// The static top of a tree is a decision diagram over independent events and
// modules. Each module is a Markov chain, made smaller by forgetting what no longer
// matters, by symmetry and by lumping; modules that are alike are solved once.
//
// Where tools differ (Junges, Guck, Katoen and Stoelinga 2016), these rules hold.
// A failure goes up through all the gates at once, and inputs that fail together
// count as in order. Only then do the dependents of a trigger fail, one by one.
// Their order, and which of two gates gets a spare that both need at once, are
// choices: every one is tried, and a tree in which they matter is refused.
package dft

import (
	"cmp"
	"context"
	"math"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/engine/quadrature"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// compiled is the engine.Model of a tree.
type compiled struct {
	circuit   *boolean.Circuit
	top       boolean.Signal
	parts     []*part
	queries   []query
	evaluator *boolean.Evaluator
	method    string
	area      *quadrature.Area // under the reliability, in the latest solution
}

type query struct {
	engine.Query
	time *expr.Program // nil for the mean time, and in the long run
}

func (q *query) isMeanTime() bool { return q.Kind == engine.MTTF || q.Kind == engine.MTTFF }
func (q *query) asksFailure() bool {
	return q.Kind == engine.Unreliability || q.Kind == engine.Unavailability
}

// Compile compiles a tree for some queries.
func Compile(body *model.DFT, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	t, err := newTree(body, scope)
	if err != nil {
		return nil, err
	}
	s, m := newSplitter(t), &compiled{method: "bdd"}
	var outputs []int
	if m.circuit, m.top, outputs, err = s.staticTop(); err != nil {
		return nil, err
	}
	for _, output := range outputs {
		p := &part{nodes: s.nodes[output : output+1]}
		if s.dynamic[output] {
			if p.module, err = s.module(output); err != nil {
				return nil, err
			}
			p.nodes, m.method = p.module.nodes, "bdd, markov modules"
		}
		m.parts = append(m.parts, p)
	}
	for _, asked := range queries {
		q := query{Query: asked}
		switch asked.Kind {
		case engine.Reliability, engine.Unreliability, engine.MTTF, engine.MTTFF, engine.Availability, engine.Unavailability:
			if asked.Time != nil {
				q.time, err = scope.Compile(asked.Time, nil)
			}
		default:
			err = asked.Pos.Errorf("a dynamic fault tree has no %s; it has reliability(t), unreliability(t) and mttf", asked.Kind)
		}
		if err != nil {
			return nil, err
		}
		m.queries = append(m.queries, q)
	}
	return m, nil
}

// prepare evaluates the events, and builds the diagram and the modules' chains.
func (m *compiled) prepare(ctx context.Context, inputs []float64, options *engine.Options) (err error) {
	if m.area = nil; m.evaluator == nil {
		function, err := m.circuit.Compile(ctx, m.top, bdd.NodesIn(options.MaxMemory))
		if err != nil {
			return err
		}
		m.evaluator = function.NewEvaluator()
	}
	alike := map[string]*chain{}
	for _, p := range m.parts {
		p.values, p.chain, p.full = make([]eventValues, len(p.nodes)), nil, nil
		all := make([]int, len(p.nodes))
		for i := range p.nodes {
			all[i] = i
			if p.values[i], err = p.nodes[i].values(inputs); err != nil {
				return err
			}
		}
		if p.module == nil {
			continue
		}
		description := p.module.describe(all, p.values)
		if alike[description] == nil {
			if alike[description], err = p.module.explore(ctx, p.values, true, options); err != nil {
				return err
			}
		}
		p.chain = alike[description]
	}
	return nil
}

// failedBy loads each part's chance of having failed by t, and returns the tree's.
func (m *compiled) failedBy(t float64, ofChain func(*chain) (bdd.Chance, error)) (_ bdd.Chance, err error) {
	var last *chain // modules that are alike mostly come in a row
	var chance bdd.Chance
	for i, p := range m.parts {
		if p.chain == nil {
			m.evaluator.Variables[i] = p.eventFailedBy(t)
			continue
		}
		if p.chain != last {
			if chance, err = ofChain(p.chain); err != nil {
				return chance, err
			}
		}
		m.evaluator.Variables[i], last = chance, p.chain
	}
	return m.evaluator.Chance(), nil
}

// exactlyBy is failedBy with a bound on the relative error. The tree's chance is a
// sum of products of its parts', so their relative errors at most add up.
func (m *compiled) exactlyBy(ctx context.Context, t float64, options *engine.Options) (_ bdd.Chance, relative float64, err error) {
	chance, err := m.failedBy(t, func(c *chain) (bdd.Chance, error) {
		chance, own, err := c.failedBy(ctx, t, options)
		relative = max(relative, own)
		return chance, err
	})
	return chance, relative * float64(len(m.parts)), err
}

func (q *query) when(inputs []float64) float64 {
	if q.time == nil {
		return math.Inf(1)
	}
	return q.time.Eval(inputs, nil)
}

// Solve implements engine.Model.
func (m *compiled) Solve(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) error {
	if err := m.prepare(ctx, inputs, options); err != nil {
		return err
	}
	for i, q := range m.queries {
		if q.isMeanTime() {
			value, bound, err := m.meanTime(ctx, options)
			if err != nil {
				return err
			}
			answers[i] = engine.Answer{Value: value, Error: bound, Method: m.method}
			continue
		}
		if q.time == nil {
			options.Warnf("nothing in a dynamic fault tree is repaired, so its availability is the chance that it never fails")
		}
		chance, relative, err := m.exactlyBy(ctx, q.when(inputs), options)
		if err != nil {
			return err
		}
		if answers[i] = (engine.Answer{Value: chance.False, Method: m.method}); q.asksFailure() {
			answers[i].Value = chance.True
		}
		answers[i].Error = relative * min(chance.True, chance.False)
	}
	return nil
}

// isOneModule reports whether the tree fails exactly when its only module does.
func (m *compiled) isOneModule() bool { return len(m.parts) == 1 && m.parts[0].module != nil }

const (
	// meanTolerance is the share of the mean time by which a panel of its integral may be off.
	meanTolerance = 1e-10
	// gone is the reliability from which on it is taken as 0.
	gone = 1e-40
)

// meanTime integrates the reliability over all time.
func (m *compiled) meanTime(ctx context.Context, options *engine.Options) (value, bound float64, err error) {
	if end, _, err := m.exactlyBy(ctx, math.Inf(1), options); err != nil || end.False > 0 {
		return math.Inf(1), 0, err
	}
	if m.isOneModule() {
		c := m.parts[0].chain
		result, err := c.solver.Solve(ctx, c.untilFailure(), options)
		return result.Value, result.Error, err
	}
	reliability := func(t float64) float64 {
		if err != nil {
			return 0
		}
		var chance bdd.Chance
		chance, err = m.failedBy(t, func(c *chain) (bdd.Chance, error) { return c.failedByAny(ctx, t, options) })
		return chance.False
	}
	// No chain need be followed to the far times that the integration would try.
	end := 1e-100
	for end < 1e200 && reliability(end) > gone {
		end *= 2
	}
	area, failure := quadrature.MeanTime(ctx, meanTolerance, func(t float64) float64 {
		if t > end {
			return 0
		}
		return reliability(t)
	})
	if err = cmp.Or(err, failure); err != nil {
		return 0, 0, err
	}
	m.area = area
	return area.Sum, area.Bound, nil
}

// Backward implements engine.Differentiable.
func (m *compiled) Backward(ctx context.Context, inputs, weights []float64, options *engine.Options, gradient []float64) (err error) {
	for i, q := range m.queries {
		weight := weights[i]
		switch {
		case weight == 0:
		case q.isMeanTime():
			err = m.meanTimeBackward(ctx, inputs, weight, options, gradient)
		default:
			if !q.asksFailure() {
				weight = -weight
			}
			var byTime float64
			if byTime, err = m.backward(ctx, inputs, q.when(inputs), weight, options, gradient); q.time != nil {
				q.time.Backward(inputs, nil, byTime, gradient)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// backward adds weight times the derivatives of the chance of having failed by t.
func (m *compiled) backward(ctx context.Context, inputs []float64, t, weight float64, options *engine.Options, gradient []float64) (byTime float64, err error) {
	if _, err := m.failedBy(t, func(c *chain) (bdd.Chance, error) { return c.failedByAny(ctx, t, options) }); err != nil {
		return 0, err
	}
	byPart, err := m.evaluator.Gradient(ctx)
	for i := 0; err == nil && i < len(m.parts); i++ {
		if byPart[i].Value != 0 {
			var own float64
			own, err = m.parts[i].backward(ctx, inputs, t, weight*byPart[i].Value, options, gradient)
			byTime += own
		}
	}
	return byTime, err
}

func (m *compiled) meanTimeBackward(ctx context.Context, inputs []float64, weight float64, options *engine.Options, gradient []float64) error {
	if m.isOneModule() && m.parts[0].chain.inTheEnd.False == 0 {
		_, err := m.parts[0].differentiate(ctx, inputs, weight, options, gradient, (*chain).untilFailure)
		return err
	}
	if m.area == nil {
		return engine.ErrNoDerivative
	}
	for _, point := range m.area.Points {
		if _, err := m.backward(ctx, inputs, point.Time, -weight*point.Weight, options, gradient); err != nil {
			return err
		}
	}
	return nil
}
