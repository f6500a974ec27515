package judge

import (
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/nines/nines/internal/corrected"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

// Corrected returns the model as a run measured it, or nil if the run found nothing
// to correct.
func (r *Run) Corrected(result *validate.Result) *corrected.Model {
	if result.Survey != nil {
		return r.surveyed(result)
	}
	measured := &corrected.Model{Repairs: map[string]float64{}}
	for i, service := range r.Scenario.Services {
		j := slices.IndexFunc(result.Services, func(s validate.Service) bool { return s.Name == service.Name })
		if j < 0 {
			continue
		}
		s := &result.Services[j]
		if c := s.Correction; c != nil && (len(s.Findings) > 0 || service.Up == nil && s.Predicted == nil && len(c.Cuts) > 0) {
			measured.Services = append(measured.Services, r.correctedService(i, s))
		}
	}
	if len(measured.Services) == 0 {
		return nil
	}
	setup, _ := setupOfRun(r.Scenario, Request{}) // it has been judged
	repairs, times := setup.measureRepairs(&r.History), map[string][]float64{}
	for _, c := range setup.selfHealing {
		times[c.Stanza] = append(times[c.Stanza], repairs[c.Name]...)
	}
	for stanza, seconds := range times {
		if len(seconds) > 0 {
			measured.Repairs[stanza] = stat.Mean(seconds, nil)
		}
	}
	return measured
}

// surveyed returns the model that a survey measured, whether or not it differs.
func (r *Run) surveyed(result *validate.Result) *corrected.Model {
	measured := &corrected.Model{Repairs: result.Survey.Repairs}
	for _, s := range result.Services {
		at := slices.IndexFunc(r.Scenario.Services, func(other scenarios.Service) bool { return other.Name == s.Name })
		terms := corrected.Terms(r.Scenario.Model.Services[at].Up)
		var kept []*expr.Node
		for _, term := range s.Correction.Kept {
			kept = append(kept, terms[term])
		}
		service := corrected.Service{Name: s.Name, Gaps: s.Correction.Gaps}
		if len(terms) == 0 || len(kept) < len(terms) || len(s.Correction.Cuts) > 0 {
			service.Up = corrected.Up(r.Scenario, kept, s.Correction.Cuts)
		}
		if len(s.Production.Unsettled) > 0 || slices.Contains(s.Production.Basis, note.WithoutUnended) {
			service.Doubts = []string{"To settle: " + words.Next(s.Production)}
		}
		measured.Services = append(measured.Services, service)
	}
	return measured
}

func (r *Run) correctedService(index int, s *validate.Service) corrected.Service {
	c := s.Correction
	service := corrected.Service{Name: s.Name, Gaps: c.Gaps}
	terms := corrected.Terms(r.Scenario.Model.Services[index].Up)
	if len(c.Redundant) > 0 {
		terms = withRedundant(corrected.Terms(r.Scenario.Services[index].Up), c)
	}
	if len(c.Cuts) > 0 || len(c.Redundant) > 0 || len(terms) == 0 {
		service.Up = corrected.Up(r.Scenario, terms, c.Cuts)
	}
	for _, f := range s.Findings {
		written := f.GapS > 0 || f.Condition == note.WhileAnyDown || f.Condition == note.WhileAllDown ||
			f.Kind == validate.OmittedRedundancy && slices.Contains(c.Redundant, f.Components[0]) && len(f.Detail.Parts) == 1
		if !written {
			service.Doubts = append(service.Doubts, "Not in this model: "+f.Message)
		}
	}
	if s.Production != nil && len(s.Production.Unsettled) > 0 {
		service.Doubts = append(service.Doubts, "To settle: "+words.Next(s.Production))
	}
	return service
}

// withRedundant rewrites the terms of a structure over copies, so that some
// components count as up while few enough of them are down.
func withRedundant(terms []*expr.Node, c *note.Correction) (rewritten []*expr.Node) {
	var pos source.Pos
	var names []*expr.Node
	for _, name := range c.Redundant {
		names = append(names, expr.NewName(pos, name))
	}
	needed := len(names) - c.Survived
	enough := expr.NewCall(pos, "atleast", append([]*expr.Node{expr.NewNumber(float64(max(0, needed)), pos)}, names...)...)
	if needed == 1 {
		enough = expr.New(expr.Or, names...)
	}
	isRedundant := func(n *expr.Node) bool { return n.Op == expr.Name && slices.Contains(c.Redundant, n.Ident()) }
	var rewrite func(n *expr.Node) *expr.Node
	rewrite = func(n *expr.Node) *expr.Node {
		if isRedundant(n) {
			return expr.New(expr.Or, n, enough)
		}
		copied := *n
		copied.Args = nil
		for _, arg := range n.Args {
			copied.Args = append(copied.Args, rewrite(arg))
		}
		return &copied
	}
	// Where they are in series, as they mostly are, one term says it for all.
	inSeries := false
	for ; len(terms) > 0; terms = terms[1:] {
		switch term := terms[0]; {
		case term.Calls("all"):
			terms = append(slices.Clip(terms), term.Args...)
		case isRedundant(term):
			inSeries = true
		default:
			rewritten = append(rewritten, rewrite(term))
		}
	}
	if inSeries && needed > 0 {
		rewritten = append(rewritten, enough)
	}
	return rewritten
}
