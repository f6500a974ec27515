package solver

import (
	"math"
	"slices"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/model/expr"
)

// operation computes the value of a node from those of its inputs.
type operation interface {
	forward(g *graph) (float64, error)
	// backward adds weight times the value's derivative by each input to gradient.
	backward(g *graph, weight float64, gradient []float64) error
}

type constant float64

func (c constant) forward(*graph) (float64, error)         { return float64(c), nil }
func (constant) backward(*graph, float64, []float64) error { return nil }

// formula is an expression.
type formula struct {
	at      site
	written *expr.Node
	program *expr.Program
}

func (f *formula) forward(g *graph) (float64, error) {
	value, err := f.program.Number(g.values, nil)
	if err != nil && len(g.options.AlwaysUp) > 0 {
		if limit, ok := f.limitAtInfinity(g.values); ok {
			return limit, nil
		}
	}
	return value, err
}

// limitAtInfinity evaluates a formula such as mttf / (mttf + mttr) for a
// component that never fails, by the value that it settles on as mttf grows.
func (f *formula) limitAtInfinity(values []float64) (float64, bool) {
	at := func(huge float64) float64 {
		finite := slices.Clone(values)
		for _, slot := range f.program.Inputs() {
			if math.IsInf(values[slot], 1) {
				finite[slot] = huge
			}
		}
		return f.program.Eval(finite, nil)
	}
	near, far := at(0x1p200), at(0x1p300)
	return far, near == far && !math.IsInf(far, 0)
}

func (f *formula) backward(g *graph, weight float64, gradient []float64) error {
	f.program.Backward(g.values, nil, weight, gradient)
	return nil
}

// arguments are the slots of a family's arguments.
type arguments struct {
	family *family
	slots  []int
	values []float64
}

func (a *arguments) distribution(values []float64) (distributions.Distribution, error) {
	for i, slot := range a.slots {
		a.values[i] = values[slot]
	}
	return a.family.build(a.values)
}

// meanOf is the mean of a distribution.
type meanOf struct{ *arguments }

func (m *meanOf) forward(g *graph) (float64, error) {
	// A distribution scaled to the time of a component that is always up.
	for i, slot := range m.slots {
		if math.IsInf(g.values[slot], 1) && m.family.args[i].isTime {
			return math.Inf(1), nil
		}
	}
	d, err := m.distribution(g.values)
	if err != nil {
		return 0, err
	}
	return d.Mean(), nil
}

func (m *meanOf) backward(_ *graph, weight float64, gradient []float64) error {
	if len(m.slots) > 0 {
		for i, slope := range m.family.builder.MeanGradient(m.values) {
			gradient[m.slots[i]] += weight * slope
		}
	}
	return nil
}

// partTime is a component's mean time as the options make it: accelerated,
// measured, or infinite. It also stands for a time that a part lacks.
type partTime struct {
	part    *part
	repair  bool
	written int     // the slot of the real-world mean, or 0
	slope   float64 // of the latest value by the written one
}

func (t *partTime) forward(g *graph) (float64, error) {
	t.slope = 0
	if t.part.isComponent {
		if measured := g.options.Repairs[t.part.name]; t.repair && measured != nil {
			return measured.Mean(), nil
		}
		if g.alwaysUp[t.part] && !t.repair {
			return math.Inf(1), nil
		}
		if g.alwaysUp[t.part] && t.written == 0 {
			return 1, nil // any time will do for a repair that never happens
		}
	}
	factor, missing := g.options.Acceleration.Failure, "failure: give it an mttf or a ttf"
	if t.repair {
		factor, missing = g.options.Acceleration.Repair, "repair: give it an mttr or a ttr"
	}
	if t.written == 0 {
		return 0, t.part.Pos.Errorf("%s has no time to %s", t.part.name, missing)
	}
	t.slope = 1 / factor
	return g.values[t.written] / factor, nil
}

func (t *partTime) backward(_ *graph, weight float64, gradient []float64) error {
	if t.slope != 0 {
		gradient[t.written] += weight * t.slope
	}
	return nil
}

// share is the fraction of the time that a part spends up, or down: in the long
// run it depends on the two mean times alone, whatever their distributions.
type share struct {
	part        *part
	question    question
	this, other int
}

func (s *share) forward(g *graph) (float64, error) {
	steady, err := s.steady(g)
	if s.question.Time == nil {
		return steady, err
	}
	// A two-state chain that starts up nears the long run as exp(-t / mttf - t / mttr).
	decay := s.decay(g)
	if s.question.asksFailure() {
		return -steady * math.Expm1(-decay), err
	}
	return steady + (1-steady)*math.Exp(-decay), err
}

func (s *share) decay(g *graph) float64 {
	t := g.values[s.question.time]
	if t == 0 {
		return 0
	}
	return t/g.values[s.this] + t/g.values[s.other]
}

func (s *share) steady(g *graph) (float64, error) {
	this, other := g.values[s.this], g.values[s.other]
	switch {
	case math.IsInf(this, 1) && math.IsInf(other, 1):
		return 0, s.part.Pos.Errorf("%s has no availability, because both of its times are infinite", s.part.name)
	case math.IsInf(this, 1):
		return 1, nil
	}
	return this / 2 / (this/2 + other/2), nil // halved, so that the sum cannot overflow
}

func (s *share) backward(g *graph, weight float64, gradient []float64) error {
	this, other := g.values[s.this], g.values[s.other]
	if s.question.Time != nil {
		decay, t := s.decay(g), g.values[s.question.time]
		byDecay := -weight * math.Exp(-decay) / (1 + this/other)
		if s.question.asksFailure() {
			byDecay = weight * math.Exp(-decay) / (1 + other/this)
		}
		if byDecay != 0 {
			gradient[s.this] -= byDecay * t / this / this
			gradient[s.other] -= byDecay * t / other / other
			gradient[s.question.time] += byDecay * (1/this + 1/other)
		}
		weight *= -math.Expm1(-decay)
	}
	if sum := this + other; !math.IsInf(sum, 1) {
		gradient[s.this] += weight * other / sum / sum
		gradient[s.other] -= weight * this / sum / sum
	}
	return nil
}
