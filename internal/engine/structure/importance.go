package structure

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// subject returns the block that an importance measure is about.
func (m *Model) subject(q engine.Query) (int, error) {
	l := m.logic
	switch i, ok := l.named(q.Arg); {
	case !ok && q.Arg.Op == expr.Name:
		return 0, q.Arg.Pos.Errorf("undefined %s %s%s", l.noun(), q.Arg, source.Suggest(q.Arg.Ident(), slices.Collect(maps.Keys(l.index))))
	case !ok || i >= len(l.blocks):
		return 0, q.Arg.Pos.Errorf("%s takes the name of one %s, which %s is not", q.Kind, l.noun(), q.Arg)
	case l.progress[i] != used:
		return 0, q.Arg.Pos.Errorf("%s has no importance: the structure does not use it", q.Arg)
	default:
		return i, nil
	}
}

// figure is a number with, if they are wanted, its derivatives by each
// variable's chance of being up.
type figure struct {
	value float64
	by    []float64
}

func (a figure) plus(b figure, weight float64) figure {
	a.value, a.by = a.value+weight*b.value, append(a.by, make([]float64, max(0, len(b.by)-len(a.by)))...)
	for v := range b.by {
		a.by[v] += weight * b.by[v]
	}
	return a
}

func (a figure) over(b figure) figure {
	a.value /= b.value
	for v := range a.by {
		a.by[v] = (a.by[v] - a.value*b.by[v]) / b.value
	}
	return a
}

// study works out the figures that make up the importance of one variable, at
// the loaded chances. It keeps the first error.
type study struct {
	*Model
	ctx         context.Context
	variable    int
	derivatives bool
	err         error
}

func (s *study) gradient(e *boolean.Evaluator) []bdd.Dual {
	gradient, err := e.Gradient(s.ctx)
	if err != nil {
		s.err, gradient = err, make([]bdd.Dual, len(e.Variables))
	}
	return gradient
}

// down is the chance that e's function is false.
func (s *study) down(e *boolean.Evaluator) figure {
	f := figure{value: e.Chance().False}
	if s.derivatives {
		for _, g := range s.gradient(e) {
			f.by = append(f.by, -g.Value)
		}
	}
	return f
}

// given is the chance that the system is down when the variable is certain.
func (s *study) given(certain bdd.Chance) figure {
	saved := s.evaluator.Variables[s.variable]
	s.evaluator.Variables[s.variable] = certain
	f := s.down(s.evaluator)
	s.evaluator.Variables[s.variable] = saved
	if s.derivatives {
		f.by[s.variable] = 0
	}
	return f
}

func (s *study) birnbaum() figure {
	s.evaluator.Variables[s.variable].Slope = 1 // so that the slopes are second derivatives
	gradient := s.gradient(s.evaluator)
	s.evaluator.Variables[s.variable].Slope = 0
	f := figure{value: gradient[s.variable].Value}
	if s.derivatives {
		for _, g := range gradient {
			f.by = append(f.by, g.Slope)
		}
	}
	return f
}

// critical is the chance that the variable is down and that this decides.
func (s *study) critical() figure {
	f, down := s.birnbaum(), s.evaluator.Variables[s.variable].False
	for v := range f.by {
		f.by[v] *= down
	}
	if s.derivatives {
		f.by[s.variable] = -f.value
	}
	f.value *= down
	return f
}

// inCut is the chance that a minimal cut set with the variable is all down.
func (s *study) inCut() figure {
	var spared *boolean.Function
	err := s.findCuts(s.ctx)
	if err == nil {
		spared, err = s.cuts.Spared(s.ctx, s.variable)
	}
	if err != nil {
		s.err = err
		return figure{}
	}
	e := spared.NewEvaluator()
	copy(e.Variables, s.evaluator.Variables)
	return s.down(e)
}

func (s *study) measure(kind engine.Kind) figure {
	switch kind {
	case engine.Criticality:
		return s.critical().over(s.down(s.evaluator))
	case engine.FussellVesely:
		return s.inCut().over(s.down(s.evaluator))
	case engine.RiskAchievement:
		return s.given(bdd.Chance{False: 1}).over(s.down(s.evaluator))
	case engine.RiskReduction:
		return s.down(s.evaluator).over(s.given(bdd.Chance{True: 1}))
	}
	return s.birnbaum()
}

// measure returns the importance of one copy of a question's block: the mean
// of them all, if they differ.
func (m *Model) measure(ctx context.Context, q *question, inputs []float64, derivatives bool) (figure, error) {
	if m.wiring.copies(q.block) == 0 {
		return figure{}, q.Pos.Errorf("%s has no value, as the count is 0", q.Query)
	}
	if q.Kind == engine.FussellVesely {
		if err := m.needCoherent(q); err != nil {
			return figure{}, err
		}
	}
	m.load(inputs, m.steady)
	if down := m.evaluator.Chance().False; q.Kind != engine.Birnbaum && down < tiniest {
		return figure{}, q.Pos.Errorf("%s has no value, as it is relative to an unavailability of %g", q.Query, down)
	}
	from, to := m.wiring.distinct(q.block)
	s := study{Model: m, ctx: ctx, derivatives: derivatives}
	var f figure
	for s.variable = from; s.variable < to && s.err == nil; s.variable++ {
		f = f.plus(s.measure(q.Kind), 1/float64(to-from))
	}
	if s.err == nil && math.IsInf(f.value, 0) {
		return figure{}, q.Pos.Errorf("%s is infinite, as the system is never down without %s; its criticality is 1", q.Query, q.Arg)
	}
	return f, s.err
}

func (m *Model) importance(ctx context.Context, q *question, inputs []float64) (float64, error) {
	f, err := m.measure(ctx, q, inputs, false)
	return f.value, err
}

func (m *Model) importanceBackward(ctx context.Context, q *question, inputs []float64, weight float64, gradient []float64) error {
	f, err := m.measure(ctx, q, inputs, true)
	if err != nil {
		return err
	}
	for _, i := range m.used {
		for _, derivative := range f.by[m.wiring.first[i]:m.wiring.first[i+1]] {
			m.steady[i].add(weight*derivative, inputs, gradient)
		}
	}
	return nil
}
