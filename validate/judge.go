package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/timeunit"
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
		result.Include(t.Verdict)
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
	// givenTimes is the ratio of a log that tests its times, were they the stated ones.
	givenTimes *Ratio
}

func (t *judgement) run(ctx context.Context) error {
	t.Service = Service{
		Name: t.claim.Service, Observed: t.observe(), Predicted: t.claim.Predicted, PredictedReal: t.claim.PredictedReal,
		Findings: []Finding{}, Warnings: []string{},
	}
	learned, err := t.examineFaults(ctx)
	if err != nil {
		return err
	}
	widen := func() error { return nil }
	if learned != nil {
		e, err := extrapolate(ctx, learned)
		if e != nil && err == nil {
			widen, err = e.fill(ctx, &t.Service)
		}
		if err != nil {
			return err
		}
	}
	t.collectFindings(learned)
	if learned != nil {
		t.Correction = learned.correction()
	}
	if err := t.judgeRun(ctx); err != nil {
		return err
	}
	if t.RunVerdict = t.Verdict; t.model.Accelerated {
		t.JudgeProduction(t.options)
		t.waitForProduction()
	}
	if err := widen(); err != nil {
		return err
	}
	t.JudgeObjective(cmp.Or(t.options.Objective, t.claim.Objective))
	return nil
}

// examineFaults sets the fault timeline beside the service's, if there is one.
// With no structure to pair with, a run still shows which faults bring the service
// down: it is diagnosed against one that never fails.
func (t *judgement) examineFaults(ctx context.Context) (learned *diagnosis, err error) {
	claim := t.claim
	if claim.Structure == nil && t.model.Accelerated {
		claim.Structure, err = NewStructure(ctx, len(t.logs), func(c *boolean.Circuit, _ []boolean.Signal) boolean.Signal { return c.And() })
		if err != nil {
			return nil, err
		}
	}
	compared := t.compare(claim, t.timeline)
	if (compared == nil || t.claim.Structure == nil) && t.options.Method == Paired && t.Observed.Known() && t.Predicted != nil {
		return nil, ErrCannotPair
	} else if compared == nil {
		return nil, nil
	}
	if learned, err = diagnose(ctx, compared, t.options); err != nil {
		return nil, err
	}
	if t.claim.Structure == nil {
		learned.vouched, t.CutSets = t.Predicted != nil, [][]string{}
		for _, cut := range learned.amendment.cuts {
			t.CutSets = append(t.CutSets, t.names(cut))
		}
		return learned, nil
	}
	t.diagnosis, t.ExpectedDowntimeS = learned, new(compared.expected.seconds())
	if t.times, err = (timesTest{compared}).checkTimes(ctx); err != nil {
		return nil, err
	}
	t.Reach, err = reachTest{compared}.reach(ctx)
	return learned, err
}

// judgeRun gives the interval and the verdict of the run or the log itself.
func (t *judgement) judgeRun(ctx context.Context) error {
	if err := t.discountGaps(ctx); err != nil {
		return err
	}
	t.Interval.Method = t.chooseMethod()
	if t.testsTimes() && t.Interval.Method == Paired {
		cycles, interval, err := t.estimator(ctx, false)
		if err != nil {
			return err
		}
		t.setInterval(interval(cycles))
		t.givenTimes = t.Ratio
		t.StructureFits = t.Ratio != nil && t.Ratio.Verdict() == Confirmed && t.Reach.Share >= minReach && len(t.Findings) == 0
	}
	cycles, interval, err := t.estimator(ctx, t.testsTimes())
	if err != nil {
		return err
	}
	u := interval(cycles)
	if t.setInterval(u); !t.model.Accelerated && t.Observed.Known() && t.claim.Doubt == nil && t.obstacle() == nil {
		t.measured = NewProduction(u.estimate, u.low, u.high)
	}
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

// collectFindings sorts the findings by their share of the downtime, in the run or
// in production. A drift that holds much of the largest comes first, since it qualifies all the others.
func (t *judgement) collectFindings(learned *diagnosis) {
	var drift *Finding
	if learned != nil {
		t.expectGaps(learned)
		// A `predict` may well have the cut sets that were found.
		t.Findings = slices.DeleteFunc(append(t.Findings, learned.findings...), func(f Finding) bool {
			return learned.vouched && f.Kind == HiddenDependency || f.Detail.AsStated
		})
	}
	if p := t.diagnosis; p != nil {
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
		if t.Production == nil {
			return f.Share
		}
		return max(f.Share, share(f.ProductionMinutes, timeunit.MinutesPerYear(t.Production.Unavailability)))
	}
	slices.SortStableFunc(t.Findings, func(a, b Finding) int { return cmp.Compare(weight(b), weight(a)) })
}
