package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/note"
)

const (
	// minOutages must be seen or expected before any verdict.
	minOutages = 10
	// minPaired must be expected from the faults before Auto pairs.
	minPaired = 5
	// minReach is the share of the predicted downtime that a run must exercise.
	minReach = 0.8
)

// ErrCannotPair is why the Paired method is refused.
var ErrCannotPair = errors.New("the paired method needs the service's `up:` and a timeline of each of its components")

// Judge gives the verdict on each of a model's claims.
func Judge(ctx context.Context, model *Model, h *history.History, options Options) (*Result, error) {
	if err := options.Check(); err != nil {
		return nil, err
	}
	e := gather(model, h)
	timelines := make(map[string]history.Timeline, len(h.Services))
	for _, timeline := range h.Services {
		timelines[timeline.Name] = timeline
	}
	result := &Result{Verdict: NoVerdict, Services: []Service{}, Warnings: []string{}, Sequential: options.Sequential}
	if options.Tolerance > 1 {
		result.Caveats = append(result.Caveats, note.Note{Kind: note.WideTolerance, Value: options.Tolerance})
	}
	for _, claim := range model.Claims {
		t := judgement{evidence: e, claim: claim, options: options.withDefaults(), timeline: timelines[claim.Service]}
		if err := cmp.Or(ctx.Err(), t.run(ctx)); err != nil {
			return nil, fmt.Errorf("service %s: %w", claim.Service, err)
		}
		result.Services = append(result.Services, t.Service)
		result.include(t.Verdict)
	}
	return result, nil
}

// judgement is the judging of one service.
type judgement struct {
	Service
	*evidence
	claim    Claim
	options  Options
	timeline history.Timeline
	// diagnosis is nil without a fault timeline, and times is then empty.
	diagnosis *diagnosis
	times     timesCheck
}

func (t *judgement) run(ctx context.Context) (err error) {
	t.Service = Service{
		Name: t.claim.Service, Observed: t.observe(), Predicted: t.claim.Predicted, PredictedReal: t.claim.PredictedReal,
		Findings: []Finding{}, Warnings: []string{},
	}
	if compared := t.compare(t.claim, t.timeline); compared != nil {
		if t.diagnosis, err = diagnose(ctx, compared); err != nil {
			return err
		}
		t.ExpectedDowntimeS = new(t.diagnosis.expected.seconds())
		if t.times, err = (timesTest{compared}).checkTimes(ctx); err != nil {
			return err
		}
		if t.Reach, err = (reachTest{compared}).reach(ctx); err != nil {
			return err
		}
		if t.Production, err = (extrapolation{t.diagnosis}).production(ctx, 1-t.options.Confidence); err != nil {
			return err
		}
	} else if t.options.Method == Paired && t.Observed.Known() && t.Predicted != nil {
		return ErrCannotPair
	}
	t.Interval.Method = t.chooseMethod()
	cycles, interval := t.estimator()
	t.setInterval(interval(cycles))
	t.collectFindings()
	t.warn(cycles)
	if err := t.decide(ctx); err != nil {
		return err
	}
	if t.options.Trace {
		t.Trace = t.trace(cycles, interval)
	}
	return nil
}

func (t *judgement) observe() Observed {
	window := t.history.Window()
	totals := t.timeline.Totals(window)
	o := Observed{UptimeS: totals.Up.Seconds(), DowntimeS: totals.Down.Seconds(), UnknownS: totals.Unknown.Seconds(), Outages: totals.Outages}
	if o.Known() {
		o.Unavailability = o.DowntimeS / o.seconds()
		if o.Availability = o.UptimeS / o.seconds(); o.Availability == 1 {
			o.Availability = complement(o.Unavailability)
		}
	}
	if series, ok := t.history.Quantity(t.claim.Service, history.Capacity); ok {
		if capacity, known := series.Mean(window); known > 0 {
			o.CapacityAvailability = &capacity
		}
	}
	return o
}

func (o Observed) seconds() float64 { return o.UptimeS + o.DowntimeS }

// collectFindings sorts the findings by share. A drift that holds much of the
// downtime of the largest comes first, since it qualifies all the others.
func (t *judgement) collectFindings() {
	var drift *Finding
	if p := t.diagnosis; p != nil {
		t.Findings = append(t.Findings, p.findings...)
		drift = findDrift(p.residual, p.watched, t.Observed.DowntimeS, true)
	}
	if t.times.finding != nil {
		t.Findings = append(t.Findings, *t.times.finding)
	}
	// In a run, a trend in the expected downtime is the schedule's luck.
	if window := t.history.Window(); drift == nil && (t.diagnosis == nil || len(t.history.Events) == 0) {
		known := spans{window}.without(spansIn(t.timeline, window, history.Unknown))
		drift = findDrift(spansIn(t.timeline, window, history.Down), known, t.Observed.DowntimeS, false)
	}
	if drift != nil {
		t.Findings = append(t.Findings, *drift)
	}
	const leadingDrift = 0.4 // of the largest share
	weight := func(f Finding) float64 {
		if f.Kind == Drift {
			return f.Share / leadingDrift
		}
		return f.Share
	}
	slices.SortStableFunc(t.Findings, func(a, b Finding) int { return cmp.Compare(weight(b), weight(a)) })
}
