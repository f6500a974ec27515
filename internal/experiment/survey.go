package experiment

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/sleep"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/survey"
	"github.com/nines/nines/monitor"
)

// noBudget is the length of a survey that has none.
const noBudget = 10 * 365 * 24 * time.Hour

// conductSurvey is the injector's schedule in a survey. It goes on from what the
// history already shows.
func (e *Experiment) conductSurvey(ctx context.Context, control *injector.Control) error {
	known, err := survey.New(ctx, e.survey, &e.store.Snapshot().History)
	if err != nil {
		return err
	}
	options := survey.Options{Seed: e.meta.Seed, Notify: e.announce}
	if e.meta.Duration > 0 {
		options.Until = control.Window().To
	}
	target := &liveTarget{Control: control, store: e.store, grace: e.scenario.Experiment.Grace, outages: map[string]*injector.Outage{}}
	target.checks = []*monitor.Monitor{e.monitor, e.ready}
	for _, plan := range e.injector.Plans() {
		if plan.CutsHost {
			target.cutsHost = append(target.cutsHost, plan.Component)
		}
	}
	outOfTime, err := known.Conduct(ctx, target, options)
	if e.surveyEnding = "nothing was left to try"; outOfTime {
		e.surveyEnding = budgetSpent
	} else if known.Complete() {
		e.surveyEnding = "the result was settled"
	}
	return err
}

const budgetSpent = "its budget was spent"

func (e *Experiment) announce(hold survey.LongHold) {
	e.notify(fmt.Sprintf("%s did not come back with %s down: trying again for up to %s, to tell a cut set from a slow fail-over (experiment.survey.hold sets a limit)",
		hold.Service, strings.Join(hold.Components, ", "), figure.Duration(hold.Limit)))
}

// liveTarget is the real system, as a survey drives it.
type liveTarget struct {
	*injector.Control
	store *store.Store
	grace time.Duration
	// checks must each have all their probes up before a trial.
	checks []*monitor.Monitor
	// cutsHost names the components whose faults cut their own hosts off. Such a
	// fault lasts until its timer, and holds back the host's other faults.
	cutsHost []string
	outages  map[string]*injector.Outage
	// latency is the longest that a trial's faults have taken.
	latency time.Duration
}

func (t *liveTarget) Sleep(ctx context.Context, d time.Duration) error {
	sleep.For(ctx, d)
	return ctx.Err()
}

// Fail sends the faults in three waves. Those that heal by themselves go after the
// ones that can be held, so that the whole set is down at once.
func (t *liveTarget) Fail(components []string, hold, atMost time.Duration) error {
	var waves [3][]string
	for _, c := range t.Components() {
		switch {
		case !slices.Contains(components, c.Name):
		case slices.Contains(t.cutsHost, c.Name):
			waves[2] = append(waves[2], c.Name)
		case injector.HealsItself(c.Fault):
			waves[1] = append(waves[1], c.Name)
		default:
			waves[0] = append(waves[0], c.Name)
		}
	}
	start := t.Now()
	for i, wave := range waves {
		latest := start + atMost + 2*t.latency + t.grace
		if i == 2 {
			latest = t.Now() + hold + t.latency + time.Second
		}
		for _, name := range wave {
			outage, err := t.Control.Fail(name, t.Now(), latest)
			if err != nil {
				return err
			}
			t.outages[name] = outage
		}
		for _, name := range wave {
			if _, err := t.outages[name].AwaitFailure(); err != nil {
				return err
			}
		}
	}
	t.latency = max(t.latency, t.Now()-start)
	return nil
}

func (t *liveTarget) Repair(components []string) error {
	for _, name := range components {
		t.outages[name].Repair()
	}
	for _, name := range components {
		if _, err := t.outages[name].AwaitRepair(); err != nil {
			return err
		}
	}
	return nil
}

func (t *liveTarget) AwaitUp() error {
	_, err := t.Control.AwaitUp()
	return err
}

func (t *liveTarget) Ready(ctx context.Context) error {
	for _, check := range t.checks {
		if err := check.Preflight(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (t *liveTarget) History(since time.Duration) *history.History {
	h := &t.store.Snapshot().History
	h.Events = slices.DeleteFunc(h.Events, func(e history.Event) bool { return e.Planned < since })
	return h
}
