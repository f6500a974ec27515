package fit

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/report/words"
)

// record is what was seen of one machine or service.
type record struct {
	history.Timeline
	// Instants are its outages of no length, in order.
	Instants []time.Duration
	// Fresh says that its first state began at time 0, and not at some time before.
	Fresh bool
}

// subject is one or more records whose times are taken to be alike.
type subject struct {
	Name    string
	Records []record
	// Length ends the observation.
	Length time.Duration
	// Resolution is the time between probes, if it was probed. Regular says that
	// they kept to it, so that its times are multiples of it.
	Resolution time.Duration
	Regular    bool
}

// Result is the fit of each subject.
type Result struct {
	Confidence float64 `json:"confidence"`
	Fits       []Fit   `json:"fits"`
	// Stanza is a scenario's components section, or "" if nothing was estimated.
	Stanza string `json:"stanza"`
	// Written names the components whose times went into a scenario.
	Written []string `json:"written,omitempty"`
	// Reading says how a log was read.
	Reading  string   `json:"reading,omitempty"`
	Warnings []string `json:"warnings"`
}

// Fit describes one subject.
type Fit struct {
	Name     string   `json:"name"`
	Machines int      `json:"machines"`
	Outages  int      `json:"outages"`
	MTTF     Mean     `json:"mttf"`
	MTTR     Mean     `json:"mttr"`
	Up       Times    `json:"up"`
	Down     Times    `json:"down"`
	Warnings []string `json:"warnings"`
}

// Times describes the periods spent in one state.
type Times struct {
	TotalS float64 `json:"total_s"`
	// Complete periods were seen from start to end, and Censored ones were not.
	Complete int `json:"complete"`
	Censored int `json:"censored"`
	// MedianS and CV are of the complete periods alone.
	MedianS *float64 `json:"median_s,omitempty"`
	CV      *float64 `json:"cv,omitempty"`
	// Distributions come best first.
	Distributions []Candidate `json:"distributions"`
	PhaseType     *PhaseType  `json:"phase_type,omitempty"`

	// Chosen is the stanza's distribution, of seconds, and Family its name. It is nil if there is none.
	Chosen distributions.Distribution `json:"-"`
	Family string                     `json:"-"`
	// line is the state's part of the stanza.
	line string
}

// rigour is how intervals and tests are made.
type rigour struct {
	confidence float64
	// simulations is the most that a test of fit makes.
	simulations int
	// brief tests all but the best family with just enough of them to reject it.
	brief bool
}

func (r rigour) alpha() float64 { return 1 - r.confidence }

func fitAll(ctx context.Context, subjects []subject, how rigour) (*Result, error) {
	result := &Result{Confidence: how.confidence, Fits: make([]Fit, len(subjects)), Warnings: []string{}}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, s := range subjects {
		group.Go(func() (err error) {
			result.Fits[i], err = s.fit(ctx, how)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	result.Stanza = stanza(result.Fits)
	return result, nil
}

func (s subject) fit(ctx context.Context, how rigour) (Fit, error) {
	f := Fit{Name: s.Name, Machines: len(s.Records), Warnings: []string{}}
	ups, downs := make([][]period, len(s.Records)), make([][]period, len(s.Records))
	for i, r := range s.Records {
		ups[i], downs[i] = r.periods(s.Length)
		f.Outages += r.Totals(history.Span{To: s.Length}).Outages + len(r.Instants)
	}
	grain := s.Resolution
	if !s.Regular {
		grain = commonGrain(slices.Concat(ups, downs))
	}
	f.MTTF, f.MTTR = meanOf(ups, how.alpha()), meanOf(downs, how.alpha())
	up := analysis{state: "up", key: "ttf", mean: f.MTTF, periods: slices.Concat(ups...), grain: grain, how: how}
	down := analysis{state: "down", key: "ttr", mean: f.MTTR, periods: slices.Concat(downs...), grain: grain, how: how}
	var group errgroup.Group
	group.Go(func() error { return up.run(ctx) })
	if err := cmp.Or(down.run(ctx), group.Wait()); err != nil {
		return f, err
	}
	f.Up, f.Down = up.Times, down.Times
	f.Warnings = append(append(f.Warnings, up.warnings...), down.warnings...)
	if f.MTTR.ValueS != nil {
		f.Warnings = append(f.Warnings, words.Warnings(note.OfResolution(*f.MTTR.ValueS, s.Resolution))...)
	}
	return f, nil
}

// analysis is the work on one state's periods.
type analysis struct {
	Times
	state, key string
	mean       Mean
	periods    []period
	grain      time.Duration
	how        rigour
	warnings   []string
}

const (
	// minFitted complete periods are needed to choose a distribution, and
	// minTold to tell the families apart with any power.
	minFitted = 8
	minTold   = 30
)

func (a *analysis) warn(format string, args ...any) {
	a.warnings = append(a.warnings, fmt.Sprintf(format, args...))
}

func (a *analysis) meanAlone() string {
	a.Chosen, a.Family = distributions.Exponential{Scale: *a.mean.ValueS}, "exponential"
	return "m" + a.key + ": " + timeText(*a.mean.ValueS)
}

func (a *analysis) run(ctx context.Context) error {
	a.summarise()
	switch {
	case a.mean.ValueS == nil:
		a.warn("no %s time was seen to end, so its mean cannot be estimated, and there is no stanza", a.state)
		return nil
	case *a.mean.ValueS == 0:
		a.warn("every %s time has zero length, so there is nothing to fit, and no stanza", a.state)
		return nil
	case a.Complete < minFitted:
		a.warn("with %s, and not %d, no distribution is fitted: the stanza has the mean alone, which stands for exponential times",
			figure.Count(a.Complete, "complete "+a.state+" time"), minFitted)
		a.line = a.meanAlone()
		return nil
	case a.MedianS == nil:
		a.warn("every complete %s time has zero length, so no distribution is fitted: the stanza has the mean alone", a.state)
		a.line = a.meanAlone()
		return nil
	case a.Complete < minTold:
		a.warn("%d complete %s times can hardly tell one distribution from another; that takes %d or more", a.Complete, a.state, minTold)
	}
	if err := a.rank(ctx); err != nil {
		return err
	}
	a.recommend()
	a.matchPhases()
	return nil
}
