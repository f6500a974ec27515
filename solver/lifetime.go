package solver

import (
	"math"
	"slices"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model/distspec"
)

// timeDistribution is the distribution of one of a part's times: its written shape, or
// else an exponential, scaled to the mean in a slot. It is an engine.Lifetime.
type timeDistribution struct {
	mean  int
	shape *arguments
}

func (l *timeDistribution) inputs() []int {
	if l.shape == nil {
		return []int{l.mean}
	}
	return append(slices.Clone(l.shape.slots), l.mean)
}

// distribution returns nil for a time that is infinite.
func (l *timeDistribution) distribution(values []float64) (distributions.Distribution, error) {
	mean := values[l.mean]
	if math.IsInf(mean, 1) {
		return nil, nil
	}
	if l.shape == nil {
		return distributions.Exponential{Scale: mean}, nil
	}
	d, err := l.shape.distribution(values)
	if err != nil || d.Mean() == mean {
		return d, err
	}
	return distributions.Scale(d, mean/d.Mean()), nil
}

func (l *timeDistribution) Bind(inputs []float64) (func(t float64) (surviving, failed float64), error) {
	d, err := l.distribution(inputs)
	if d == nil {
		return func(float64) (float64, float64) { return 1, 0 }, err
	}
	return func(t float64) (float64, float64) { return d.Survival(t), d.CDF(t) }, nil
}

// Backward uses F(t) = G(t * shapeMean / mean), where G is the written shape.
func (l *timeDistribution) Backward(inputs []float64, t, weight float64, gradient []float64) error {
	mean := inputs[l.mean]
	if math.IsInf(mean, 1) || t == 0 {
		return nil
	}
	if l.shape == nil {
		gradient[l.mean] -= weight * t / mean * math.Exp(-t/mean) / mean
		return nil
	}
	shape, err := l.shape.distribution(inputs)
	if err != nil {
		return err
	}
	builder, args := l.shape.family.builder, l.shape.values
	slopes, smooth := builder.CDFGradient(args, t*shape.Mean()/mean)
	if !smooth {
		return engine.ErrNoDerivative
	}
	// Scaling every time among the arguments scales the distribution, which
	// gives the derivative by the logarithm of its scale.
	byScale := 0.0
	for i, arg := range l.shape.family.args {
		switch distspec.UnitOf(arg.local) {
		case distspec.Time:
			byScale += slopes[i] * args[i]
		case distspec.Rate:
			byScale -= slopes[i] * args[i]
		}
	}
	gradient[l.mean] += weight * byScale / mean
	for i, meanSlope := range builder.MeanGradient(args) {
		gradient[l.shape.slots[i]] += weight * (slopes[i] - byScale*meanSlope/shape.Mean())
	}
	return nil
}

// survival is the reliability or unreliability of a part.
type survival struct {
	part     *part
	question question
	life     *timeDistribution
}

func (s *survival) forward(g *graph) (float64, error) {
	at, err := s.life.Bind(g.values)
	surviving, failed := at(g.values[s.question.time])
	if s.question.asksFailure() {
		return failed, err
	}
	return surviving, err
}

func (s *survival) backward(g *graph, weight float64, gradient []float64) error {
	if !s.question.asksFailure() {
		weight = -weight
	}
	t, mean := g.values[s.question.time], g.values[s.life.mean]
	before := gradient[s.life.mean]
	gradient[s.life.mean] = 0
	err := s.life.Backward(g.values, t, weight, gradient)
	// The probability depends on the time only through t / mean.
	if byMean := gradient[s.life.mean]; byMean != 0 {
		gradient[s.question.time] -= byMean * mean / t
	} else if t == 0 {
		gradient[s.question.time] = math.NaN() // a time cannot be less than 0
	}
	gradient[s.life.mean] += before
	return err
}
