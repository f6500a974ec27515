// Package optimize explores the choices in a design. Sweep solves a hierarchy at
// every combination of them, and Run finds the combination with the best value of
// a measure among those that meet some constraints.
//
// A small space is enumerated, which proves the optimum. A large one is searched
// by GRASP, and values in a range are found by differential evolution. A search
// depends on its seed alone, never on the number of cores.
package optimize

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/solver"
)

// MaxOptions limits the options of one choice.
const MaxOptions = 100_000

// Choice is one decision: the provider of a slot, or the value of a parameter.
type Choice struct {
	Name string
	Pos  source.Pos
	// Parameters are those that it sets.
	Parameters []string
	// Options is what there is to choose from. With none, Range says.
	Options []Option
	Range   Range
}

// Option gives a value to each parameter of a choice.
type Option struct {
	Provider string // empty for a plain value
	Values   []float64
}

// String returns the provider's name, or the value.
func (o Option) String() string {
	if o.Provider != "" {
		return o.Provider
	}
	return Number(o.Values[0])
}

// Number writes a parameter's value for people.
func Number(x float64) string {
	if short := strconv.FormatFloat(x, 'g', -1, 64); len(short) <= 16 || math.Abs(x-1) < 1e-3 {
		if x == math.Trunc(x) && math.Abs(x) < 1e15 {
			return strconv.FormatFloat(x+0, 'f', 0, 64)
		}
		return short
	}
	return strconv.FormatFloat(x, 'g', 10, 64) // such as 10 minutes in hours
}

// IsSlot reports whether the options are providers.
func (c Choice) IsSlot() bool { return len(c.Options) > 0 && c.Options[0].Provider != "" }

// continuous reports whether a resolved choice may take any value in its range.
func (c Choice) continuous() bool {
	r := c.Range
	return r.Min != nil && r.Step == 0 && r.Points == 0 && *r.Min < *r.Max
}

// checkChoices sees that the parameters exist, and that one choice sets each.
func checkChoices(h *solver.Hierarchy, choices []Choice) error {
	setBy := map[string]string{}
	for _, c := range choices {
		for _, name := range c.Parameters {
			if err := h.CheckParameter(name, c.Pos); err != nil {
				return err
			}
			if other, taken := setBy[name]; taken {
				return c.Pos.Errorf("the parameter %q is chosen twice: by %q and by %q", name, other, c.Name)
			}
			setBy[name] = c.Name
		}
		if c.Options == nil && c.Range.Min != nil && c.Range.Max != nil {
			if _, err := c.Range.count(2); err != nil {
				return c.Pos.Errorf("%w", err)
			}
		}
	}
	return nil
}

// resolve returns the choices with the ends of their ranges, and with Options
// for all. A continuous range gets the given number of them.
func resolve(ctx context.Context, h *solver.Hierarchy, options solver.Options, choices []Choice, points int) ([]Choice, error) {
	if err := checkChoices(h, choices); err != nil {
		return nil, err
	}
	choices = slices.Clone(choices)
	for i := range choices {
		c := &choices[i]
		if c.Options != nil {
			continue
		}
		if err := c.findEnds(ctx, h, options); err != nil {
			return nil, err
		}
		count, err := c.Range.count(points)
		if err != nil {
			return nil, c.Pos.Errorf("%w", err)
		}
		for k := range count {
			c.Options = append(c.Options, Option{Values: []float64{c.Range.value(k, count)}})
		}
	}
	return choices, nil
}

func (c *Choice) findEnds(ctx context.Context, h *solver.Hierarchy, options solver.Options) error {
	r := &c.Range
	if r.Min != nil && r.Max != nil {
		return nil
	}
	all, err := h.Parameters(ctx, options)
	if err != nil {
		return err
	}
	p := all[slices.IndexFunc(all, func(p solver.Parameter) bool { return p.Name == c.Parameters[0] })]
	if r.Min, r.Max = cmp.Or(r.Min, p.Min), cmp.Or(r.Max, p.Max); r.Min == nil || r.Max == nil {
		return c.Pos.Errorf("%s has no range: give its values here, or a min and a max where it is defined", c.Name)
	}
	return nil
}

// combinations counts the ways to take an option of each choice.
func combinations(choices []Choice) float64 {
	count := 1.0
	for _, c := range choices {
		count *= float64(len(c.Options))
	}
	return count
}

// combination returns the options with an index, where the last choice varies fastest.
func combination(choices []Choice, index int) []int {
	picks := make([]int, len(choices))
	for i, c := range slices.Backward(choices) {
		picks[i], index = index%len(c.Options), index/len(c.Options)
	}
	return picks
}

func optionsAt(choices []Choice, picks []int) []Option {
	options := make([]Option, len(choices))
	for i, pick := range picks {
		options[i] = choices[i].Options[pick]
	}
	return options
}

// Point returns the parameters that an option of each choice sets.
func Point(choices []Choice, picked []Option) batch.Point {
	point := make(batch.Point, 2*len(choices))
	for i, option := range picked {
		for k, name := range choices[i].Parameters {
			point[name] = option.Values[k]
		}
	}
	return point
}

// at returns the options with the parameters that picked sets.
func at(options solver.Options, choices []Choice, picked []Option) solver.Options {
	point := Point(choices, picked)
	if len(options.Set) > 0 {
		return point.In(options)
	}
	options.Set = point
	return options
}

// unneeded warns of the parameters that are chosen to no effect.
func unneeded(checker *solver.Checker, choices []Choice) (warnings []string) {
	for _, c := range choices {
		if !slices.ContainsFunc(c.Parameters, checker.Needs) {
			warnings = append(warnings, fmt.Sprintf("nothing that is solved here refers to %s, so it makes no difference", c.Name))
		}
	}
	return warnings
}

// Merge returns some choices with more. One with the same name is replaced.
func Merge(choices, more []Choice) []Choice {
	merged := slices.Clone(choices)
	for _, c := range more {
		if i := slices.IndexFunc(choices, func(old Choice) bool { return old.Name == c.Name }); i >= 0 {
			merged[i] = c
		} else {
			merged = append(merged, c)
		}
	}
	return merged
}
