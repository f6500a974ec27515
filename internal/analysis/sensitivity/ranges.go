package sensitivity

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/solver"
)

// Range is what a parameter is varied over.
type Range struct {
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
	Source Source  `json:"source"`
	// Whole is set when the models take only whole numbers for it.
	Whole bool `json:"whole,omitempty"`
	// Narrowed says why an end that the file does not give was moved inwards.
	Narrowed string `json:"narrowed,omitempty"`
}

// Source names the rule for the ends of a range that the file does not give.
type Source string

// The sources.
const (
	fromFile         Source = "file" // which gives both
	fromDistribution Source = "distribution"
	fromSpread       Source = "spread"
	fromComplement   Source = "complement"
	fromNeighbours   Source = "neighbours"
)

// foundRange is a range, or why there is none.
type foundRange struct {
	Range
	err error
}

// findRanges works out the ranges of some parameters.
func (s *study) findRanges(ctx context.Context, parameters []solver.Parameter) error {
	parameters = slices.DeleteFunc(slices.Clone(parameters), func(p solver.Parameter) bool {
		_, known := s.ranges[p.Name]
		return known
	})
	if len(parameters) == 0 {
		return nil
	}
	if err := s.prepareReadings(ctx); err != nil {
		return err
	}
	found := make([]foundRange, len(parameters))
	err := batch.Each(ctx, s.Options, "finding ranges", len(parameters), func(ctx context.Context, i int, options solver.Options) error {
		options.Precision = coarsest
		found[i].Range, found[i].err = s.findRange(parameters[i], func(value float64) error {
			_, err := s.vary(ctx, parameters[i], value, options)
			return err
		})
		return nil
	})
	for i, p := range parameters {
		s.ranges[p.Name] = found[i]
	}
	return err
}

// findRange asks the models, through try, what kind of number p is and how far it can go.
func (s *study) findRange(p solver.Parameter, try func(value float64) error) (Range, error) {
	r := s.defaultRange(p, func(value float64) bool {
		_, impossible := errors.AsType[*source.Error](try(value))
		return impossible
	})
	if given(p.Min) && given(p.Max) {
		r.Source = fromFile
	}
	if given(p.Min) {
		r.Min = *p.Min
	}
	if given(p.Max) {
		r.Max = *p.Max
	}
	if r.Whole {
		r.Min, r.Max = math.Ceil(r.Min), math.Floor(r.Max)
	}
	if !given(p.Min) {
		r.Min = r.narrow(r.Min, p.Value, try)
	}
	if !given(p.Max) {
		r.Max = r.narrow(r.Max, p.Value, try)
	}
	switch {
	case r.Min < r.Max && finite(r.Max-r.Min):
		return r, nil
	case r.Narrowed != "":
		return r, fmt.Errorf("it cannot be varied: %s", r.Narrowed)
	case r.Source == fromFile:
		return r, errors.New("its range holds only one value")
	}
	return r, errors.New("it has no range: give it a min and a max")
}

func given(end *float64) bool { return end != nil && finite(*end) }

func (s *study) defaultRange(p solver.Parameter, refused func(value float64) bool) Range {
	const fraction = 1 / math.Pi // of which no multiple is whole
	value := p.Value
	r := Range{Whole: value == math.Floor(value) && refused(value+fraction) && refused(value-fraction)}
	switch {
	case isUncertain(p):
		r.Min, r.Max, r.Source = quantile(p, 0.025), quantile(p, 0.975), fromDistribution
	case r.Whole:
		// With none of something a system is seldom itself, so 1 does not go to 0.
		r.Min, r.Max, r.Source = max(value-1, min(value, 1)), value+1, fromNeighbours
	case value > 0.5 && value < 1 && (!given(p.Min) || !given(p.Max)) && refused(1.001):
		r.Min, r.Max, r.Source = value-s.Spread*(1-value), value+s.Spread*(1-value), fromComplement
	default:
		r.Min, r.Max, r.Source = value-s.Spread*math.Abs(value), value+s.Spread*math.Abs(value), fromSpread
	}
	return r
}

// narrow moves an end towards the parameter's value until it can be solved.
func (r *Range) narrow(end, value float64, try func(value float64) error) float64 {
	const maxTries = 4
	for range maxTries {
		if end == value {
			break
		}
		err := try(end)
		if err == nil {
			return end
		}
		if r.Narrowed == "" {
			r.Narrowed = err.Error()
		}
		step := (end - value) / 2
		if r.Whole {
			step = math.Trunc(step)
		}
		end = value + step
	}
	return value
}

// grid returns up to count values, spread evenly from one end to the other.
func (r Range) grid(count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		if values[i] = r.Min + (r.Max-r.Min)*float64(i)/float64(count-1); r.Whole {
			values[i] = math.Round(values[i])
		}
	}
	values[count-1] = r.Max
	return slices.Compact(values)
}

// including adds a value to a grid, if it lies within it.
func including(grid []float64, value float64) []float64 {
	i, found := slices.BinarySearch(grid, value)
	if found || i == 0 || i == len(grid) {
		return grid
	}
	for _, near := range []int{i - 1, i} {
		if near > 0 && near < len(grid)-1 && math.Abs(grid[near]-value) <= 1e-14*math.Abs(value) {
			grid[near] = value
			return grid
		}
	}
	return slices.Insert(grid, i, value)
}

// explainRanges says which rules gave the ranges in the result.
func (s *study) explainRanges() {
	spread := figure.Level(s.Spread)
	rules := []struct {
		source Source
		text   string
	}{
		{fromSpread, "Where the file gives no min or max, a parameter moves by " + spread + " of its value each way."},
		{fromComplement, "A probability over 0.5 with no range moves by " + spread + " of its distance from 1."},
		{fromNeighbours, "A whole number with no range goes from one fewer (but not from 1 to 0) to one more."},
		{fromDistribution, "A parameter with a distribution and no range goes from its 2.5% to its 97.5% quantile."},
	}
	entries := slices.Concat(s.result.Ranking, s.result.WithoutDerivative, s.result.Links)
	for _, rule := range rules {
		if slices.ContainsFunc(entries, func(e Entry) bool { return e.Range != nil && e.Range.Source == rule.source }) {
			s.note("%s", rule.text)
		}
	}
	for _, e := range entries {
		if e.Range != nil && e.Range.Narrowed != "" {
			s.note("The range of %s was narrowed, because %s.", e.Parameter, e.Range.Narrowed)
		}
	}
}
