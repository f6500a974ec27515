package judge

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/internal/survey"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/validate"
)

// judgeSurvey gives the verdicts on a survey's history, and the solution that they rest on.
func (j *Judge) judgeSurvey(ctx context.Context, options validate.Options, h *history.History) (*validate.Result, *solution, error) {
	solved, err := j.solutionWith(ctx, nil)
	if err != nil {
		return nil, nil, err
	}
	options = solved.complete(options)
	if err := options.Check(); err != nil {
		return nil, nil, err
	}
	model, err := solved.surveyModel(ctx, options)
	if err != nil {
		return nil, nil, err
	}
	known, err := survey.New(ctx, model, h)
	if err != nil {
		return nil, nil, err
	}
	found, err := known.Result(ctx)
	if err != nil {
		return nil, nil, err
	}
	if solved, err = j.solutionWith(ctx, solved.repairsOf(found.Repairs)); err != nil {
		return nil, nil, err
	}
	result := &validate.Result{Verdict: validate.NoVerdict, Services: []validate.Service{}, Trials: len(found.Trials), Survey: recordOf(model, found)}
	for i := range model.Services {
		one := surveyed{solution: solved, model: model, found: &found.Services[i], index: i, options: options}
		service, err := one.judge(ctx, h, found)
		if err != nil {
			return nil, nil, err
		}
		result.Services = append(result.Services, service)
		result.Include(service.Verdict)
	}
	words.Fill(result)
	result.Warnings = append(result.Warnings, solved.warnings...)
	return result, solved, nil
}

func recordOf(model *survey.Model, found *survey.Result) *note.Survey {
	record := &note.Survey{Faults: found.Faults, Combinations: found.Combinations, Tried: []note.Tried{}, Repairs: map[string]float64{}}
	for _, t := range found.Trials {
		tried := note.Tried{Components: t.Components, StartS: t.Start, HoldS: t.Held}
		for i, o := range t.Outcomes {
			outcome := note.Outcome{Service: model.Services[i].Name, State: history.Up.String(), DowntimeS: o.Downtime}
			if !o.Known {
				outcome.State = history.Unknown.String()
			} else if o.Down {
				outcome.State = history.Down.String()
			}
			tried.Outcomes = append(tried.Outcomes, outcome)
		}
		if len(t.Components) > 0 {
			record.Tried = append(record.Tried, tried)
		}
	}
	pooled := map[string][]float64{}
	for c, times := range found.Repairs {
		if group := model.Components[c].Group; len(times) > 0 {
			pooled[group] = append(pooled[group], times...)
			record.Repairs[group] = stat.Mean(pooled[group], nil)
		}
	}
	return record
}

// surveyed is the judging of one service of a survey.
type surveyed struct {
	*solution
	model   *survey.Model
	found   *survey.Estimate
	index   int
	options validate.Options
}

func (s surveyed) judge(ctx context.Context, h *history.History, all *survey.Result) (validate.Service, error) {
	claim, e := s.solution.model.Claims[s.index], s.found
	timeline, _ := h.Service(claim.Service)
	service := validate.Service{
		Name: claim.Service, Observed: observed(timeline.Totals(h.Window())), PredictedReal: cmp.Or(claim.PredictedReal, claim.Predicted),
		Production: s.production(), CutSets: [][]string{}, UntestedShare: &e.UntestedShare, Reach: s.reach(all),
		Correction: &note.Correction{Cuts: e.AddedCuts, Kept: e.KeptTerms, Gaps: e.GroupGaps},
		Warnings:   words.SurveyWarnings(s.model, s.model.Services[s.index], e),
	}
	for _, cut := range e.CutSets {
		if cut.Minimal {
			service.CutSets = append(service.CutSets, cut.Components)
		}
	}
	service.Findings, service.Fixes = s.findings(service.Observed.DowntimeS)
	fixes, err := s.repairFixes(ctx)
	if err != nil {
		return service, err
	}
	service.Fixes = append(service.Fixes, fixes...)
	options := s.options
	options.Objective = cmp.Or(options.Objective, claim.Objective)
	service.JudgeProduction(options)
	switch {
	case claim.Obstacle != nil:
		service.Verdict, service.Basis = validate.Inconclusive, *claim.Obstacle
	case service.Verdict == validate.Confirmed && e.Failovers < e.FailoversWanted && e.Redundant:
		service.Verdict, service.Reason = validate.Inconclusive, words.TooFewFailovers(e, options.RareDefect)
	}
	if err := s.widen(ctx, service.Production); err != nil {
		return service, err
	}
	service.JudgeObjective(options.Objective)
	service.Production.Message = words.SurveyProduction(service.Production)
	return service, nil
}

func observed(totals history.Totals) validate.Observed {
	o := validate.Observed{UptimeS: totals.Up.Seconds(), DowntimeS: totals.Down.Seconds(), UnknownS: totals.Unknown.Seconds(), Outages: totals.Outages}
	if o.Known() {
		o.Availability, o.Unavailability = o.UptimeS/(o.UptimeS+o.DowntimeS), o.DowntimeS/(o.UptimeS+o.DowntimeS)
	}
	return o
}

func (s surveyed) production() *validate.Production {
	e := s.found
	p := validate.NewProduction(e.Unavailability, e.Low, e.High)
	for _, cut := range e.CutSets {
		if !cut.Settled {
			p.Unsettled = append(p.Unsettled, note.Trial{Components: cut.Components, HoldS: cut.RepairTime})
		}
	}
	for _, gap := range e.Gaps {
		if gap.Open > 0 {
			p.Unsettled = append(p.Unsettled, note.Trial{Components: gap.OpenIn, HoldS: gap.Limit})
		}
	}
	if e.UntestedShare >= survey.MaxUntested && e.Untested != nil {
		p.Unsettled = append(p.Unsettled, note.Trial{Components: e.Untested})
	}
	if e.Unseen > (e.High-e.Unavailability)/2 {
		p.Basis = append(p.Basis, note.ShortGaps)
	}
	if e.Unended != nil {
		p.Basis = append(p.Basis, note.WithoutUnended)
	}
	return p
}

func (s surveyed) reach(all *survey.Result) *validate.Reach {
	e := s.found
	r := &validate.Reach{Share: 1 / (1 + e.UntestedShare), NeverFailed: []string{}, Faults: all.Faults, Failovers: e.Failovers}
	r.MissedDefectRate = 3 / float64(max(3, all.Faults))
	for _, c := range s.model.Components {
		if !slices.ContainsFunc(all.Trials, func(t survey.Trial) bool { return slices.Contains(t.Components, c.Name) }) {
			r.NeverFailed = append(r.NeverFailed, c.Name)
		}
	}
	r.Message = words.SurveyReach(r, s.model.Services[s.index], e)
	return r
}

func (s surveyed) timesOf(times func(c int) validate.Times) (means []survey.Times) {
	for c := range s.model.Components {
		if means = append(means, survey.Times{}); times(c).TTF != nil {
			means[c] = survey.Times{MTTF: times(c).TTF.Mean(), MTTR: times(c).TTR.Mean()}
		}
	}
	return means
}

// widen carries the uncertain parameters into the interval. Its ends keep their
// ratios to the corrected model's figure.
func (s surveyed) widen(ctx context.Context, p *validate.Production) error {
	var lows, highs []float64
	for _, draw := range s.solution.model.Draws {
		at, err := s.found.At(ctx, s.timesOf(func(c int) validate.Times { return draw[c] }))
		if err != nil || p.Unavailability == 0 {
			return err
		}
		lows, highs = append(lows, p.UnavailabilityLow*at/p.Unavailability), append(highs, p.UnavailabilityHigh*at/p.Unavailability)
	}
	p.Widen(lows, highs, 1-s.options.Confidence)
	return nil
}

// repairFixes says what halving each component's repair time would save.
func (s surveyed) repairFixes(ctx context.Context) (fixes []note.Fix, _ error) {
	components := s.solution.model.Components
	for first, c := range components {
		if first > 0 && components[first-1].Group == c.Group {
			continue
		}
		times, fix := s.timesOf(func(c int) validate.Times { return components[c].Real }), note.Fix{Change: note.HalveRepair}
		for i := first; i < len(components) && components[i].Group == c.Group; i++ {
			times[i].MTTR, fix.Components = times[i].MTTR/2, append(fix.Components, components[i].Name)
		}
		faster, err := s.found.At(ctx, times)
		if err != nil {
			return nil, err
		}
		fix.Group, fix.MinutesPerYear = s.wholeGroup(fix.Components), timeunit.MinutesPerYear(s.found.Unavailability-faster)
		fixes = append(fixes, fix)
	}
	return fixes, nil
}
