package sensitivity

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/solver"
)

// study is an analysis under way.
type study struct {
	Request
	hierarchy *solver.Hierarchy
	plan      *solver.Plan
	result    *Result

	base        solver.Value
	derivatives map[string]solver.Derivative // for the methods that use them
	// nearOne is set when readings are taken from the measure's complement.
	nearOne bool
	// cancelled is the size of the terms that cancel in the measure, or 0 if none
	// do. It is nil until readings are needed.
	cancelled *float64

	parameters []solver.Parameter // all that the measure depends on
	named      map[string]solver.Parameter
	chosen     []solver.Parameter // those to rank
	links      batch.Point        // at their values

	ranges   map[string]foundRange
	memo     memo
	warnings warningSet
}

func newStudy(ctx context.Context, hierarchy *solver.Hierarchy, request Request) (s *study, err error) {
	s = &study{Request: request, hierarchy: hierarchy, named: map[string]solver.Parameter{}, ranges: map[string]foundRange{}}
	s.result = &Result{Measure: s.Measure.Name, Method: s.Method}
	if s.plan, err = hierarchy.Plan(s.Measure.Expr); err != nil {
		return nil, err
	}
	if s.parameters, err = s.plan.Parameters(ctx, s.Options); err != nil {
		return nil, err
	}
	for _, p := range s.parameters {
		s.named[p.Name] = p
	}
	if err := s.choose(); err != nil {
		return nil, err
	}
	return s, s.solveBase(ctx)
}

// choose finds the parameters that the request names.
func (s *study) choose() error {
	if len(s.parameters) == 0 {
		return refusal("%s depends on no parameter; give the numbers to rank names under parameters", s.Measure.Name)
	}
	wanted := map[string]bool{}
	for _, text := range s.Parameters {
		text = strings.ReplaceAll(text, "`", "")
		pattern, err := regexp.Compile("^" + strings.ReplaceAll(regexp.QuoteMeta(text), `\*`, ".*") + "$")
		matched := false
		for _, p := range s.parameters {
			if err == nil && pattern.MatchString(p.Name) {
				wanted[p.Name], matched = true, true
			}
		}
		if !matched {
			return refusal("%s depends on no parameter named %q%s", s.Measure.Name, text, s.suggest(text))
		}
	}
	for _, p := range s.parameters {
		switch {
		case len(wanted) > 0 && !wanted[p.Name]:
		case !finite(p.Value):
			s.leaveOut(p, "its value is infinite")
		default:
			s.chosen = append(s.chosen, p)
		}
	}
	return nil
}

func (s *study) suggest(name string) string {
	for _, p := range s.parameters {
		if strings.HasSuffix(p.Name, "."+name) {
			return fmt.Sprintf("; did you mean %q?", p.Name)
		}
	}
	return source.Suggest(name, namesOf(s.parameters))
}

func namesOf(parameters []solver.Parameter) []string {
	names := make([]string, len(parameters))
	for i, p := range parameters {
		names[i] = p.Name
	}
	return names
}

// solveBase solves at the file's values, with derivatives if the method has use for them.
func (s *study) solveBase(ctx context.Context) (err error) {
	var gradient solver.Gradient
	differentiate := s.Method == Differential || s.Method == Combined || s.Method == Cost
	if differentiate {
		if gradient, err = s.plan.Gradient(ctx, s.Options); err != nil {
			return err
		}
		s.derivatives = gradient.ByName(0)
	}
	// Only Solve simulates until the measure itself is precise.
	if !differentiate || gradient.Values[0].Simulated {
		if gradient.Solution, err = s.plan.Solve(ctx, s.Options); err != nil {
			return err
		}
	}
	s.base = gradient.Values[0]
	s.result.Baseline, s.result.Warnings = s.base, slices.Clone(gradient.Warnings)
	s.nearOne = s.base.IsProbability && s.base.Complement < s.base.Value
	if math.IsInf(s.base.Value, 0) {
		return fmt.Errorf("%s is infinite, so no parameter can be ranked by it", s.Measure.Name)
	}
	return nil
}

// needed returns the parameters that the measure still depends on when some are set.
func (s *study) needed(ctx context.Context, set []solver.Parameter) (map[string]bool, error) {
	point := batch.Point{}
	for _, p := range set {
		if finite(p.Value) {
			point[p.Name] = p.Value
		}
	}
	parameters, err := s.plan.Parameters(ctx, point.In(s.Options))
	return setOf(parameters), err
}

func setOf(parameters []solver.Parameter) map[string]bool {
	set := make(map[string]bool, len(parameters))
	for _, p := range parameters {
		set[p.Name] = true
	}
	return set
}

// comesFrom reports whether p is computed, however indirectly, from any of some others.
func (s *study) comesFrom(p solver.Parameter, others map[string]bool) bool {
	seen := map[string]bool{p.Name: true}
	for queue := slices.Clone(p.Uses); len(queue) > 0; queue = queue[1:] {
		if name := queue[0]; !seen[name] {
			if others[name] {
				return true
			}
			seen[name], queue = true, append(queue, s.named[name].Uses...)
		}
	}
	return false
}
