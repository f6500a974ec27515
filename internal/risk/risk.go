// Package risk says how likely a service is to miss its objective in one window,
// what that costs under an SLA, and whether a log bears the prediction out.
package risk

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/interval"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/solver"
)

// DefaultWindow is that of an objective that names none.
const DefaultWindow = 30 * timeunit.Day

// Tier is a step of an SLA: availability under Below earns the customer Credit.
type Tier struct {
	Below  float64 `json:"below"`
	Credit float64 `json:"credit"`
}

// Terms are what a service has promised.
type Terms struct {
	// SLO is the objective's name, if it has one.
	SLO       string
	Objective float64
	Window    time.Duration
	Tiers     []Tier
	// Elapsed of the current window have passed, with Spent of downtime.
	Elapsed, Spent time.Duration
}

// Result is the risk of each service. Its JSON is that of `nines risk`.
type Result struct {
	Services []Service `json:"services"`
	// Reading says how a log was read.
	Reading  string   `json:"reading,omitempty"`
	Warnings []string `json:"warnings"`
}

// Service is the risk of one service under one objective. Times are in seconds.
type Service struct {
	Name      string  `json:"name"`
	SLO       string  `json:"slo,omitempty"`
	Objective float64 `json:"objective"`
	WindowS   float64 `json:"window_s"`
	// Breach is the chance that availability over a window is under the objective.
	Breach interval.Chance `json:"breach"`
	Method string          `json:"method"`
	// Windows is how many were simulated.
	Windows       int64      `json:"simulated_windows,omitempty"`
	MeanDowntimeS float64    `json:"mean_downtime_s"`
	Quantiles     []Quantile `json:"downtime_quantiles"`
	Budget        Budget     `json:"budget"`
	Credit        *Credit    `json:"credit,omitempty"`
	Observed      *Observed  `json:"observed,omitempty"`
	// Fitted says what the model was fitted to, if the user gave none.
	Fitted string `json:"fitted,omitempty"`
	// Curve has many more quantiles, for a chart.
	Curve []Quantile `json:"-"`
}

// Quantile says that a share P of windows have at most so much downtime.
type Quantile struct {
	P         float64 `json:"p"`
	DowntimeS float64 `json:"downtime_s"`
}

// Budget is the downtime that the objective allows in the current window.
type Budget struct {
	TotalS   float64 `json:"total_s"`
	SpentS   float64 `json:"spent_s"`
	ElapsedS float64 `json:"elapsed_s"`
	// RunsOut is the chance that it is overspent by the window's end, and By has
	// that for each quarter of the time that is left.
	RunsOut interval.Chance `json:"runs_out"`
	By      []Deadline      `json:"runs_out_by"`
}

// Deadline is the chance that a budget has run out by a time in the window.
type Deadline struct {
	TimeS float64 `json:"time_s"`
	interval.Chance
}

// Credit is what an SLA pays out for a window, as a share of its fee.
type Credit struct {
	Expected float64      `json:"expected"`
	Low      float64      `json:"low"`
	High     float64      `json:"high"`
	Tiers    []TierChance `json:"tiers"`
}

// TierChance is the chance of falling under a tier, or further.
type TierChance struct {
	Tier
	interval.Chance
}

// Model is a system, with what is needed to solve it.
type Model struct {
	System   *interval.System
	TimeUnit time.Duration
	Options  engine.Options
}

// ModelOf returns a service or a model of a file.
func ModelOf(ctx context.Context, h *solver.Hierarchy, name string, options solver.Options) (Model, []string, error) {
	system, filled, warnings, err := h.System(ctx, name, options)
	return Model{system, cmp.Or(h.File().TimeUnit, time.Hour), filled}, warnings, err
}

// allowed is the downtime at which availability is just the target. The target's
// complement is rounded to its own decimals: 1 - 0.999 is not quite 0.001.
func allowed(target, window float64) float64 { return math.Round((1-target)*1e15) / 1e15 * window }

// Add finds the risk of a model under some terms, and returns its entry.
func (r *Result) Add(ctx context.Context, name string, m Model, terms Terms) (*Service, error) {
	const quarters = 4
	unit := m.TimeUnit.Seconds()
	s := Service{Name: name, SLO: terms.SLO, Objective: terms.Objective, WindowS: terms.Window.Seconds()}
	s.Budget = Budget{TotalS: allowed(terms.Objective, s.WindowS), SpentS: terms.Spent.Seconds(), ElapsedS: terms.Elapsed.Seconds()}
	window := s.WindowS / unit
	questions := []interval.Question{{Time: window, Downtime: s.Budget.TotalS / unit}}
	for quarter := 1.0; quarter <= quarters; quarter++ {
		left := (s.WindowS - s.Budget.ElapsedS) * quarter / quarters
		s.Budget.By = append(s.Budget.By, Deadline{TimeS: s.Budget.ElapsedS + left})
		questions = append(questions, interval.Question{Time: left / unit, Downtime: (s.Budget.TotalS - s.Budget.SpentS) / unit})
	}
	tiers := slices.SortedFunc(slices.Values(terms.Tiers), func(a, b Tier) int { return cmp.Compare(b.Below, a.Below) })
	for _, tier := range tiers {
		questions = append(questions, interval.Question{Time: window, Downtime: allowed(tier.Below, window)})
	}
	m.Options.Warn = func(message string) { r.Warn(name + ": " + message) }
	solved, err := m.System.Solve(ctx, window, questions, &m.Options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	s.Breach, s.Method, s.Windows, s.MeanDowntimeS = solved.Chances[0], solved.Method, solved.Windows, solved.Mean*unit
	for i := range s.Budget.By {
		s.Budget.By[i].Chance, s.Budget.RunsOut = solved.Chances[1+i], solved.Chances[1+i]
	}
	s.Credit = creditOf(tiers, solved.Chances[1+quarters:])
	s.addQuantiles(solved, unit)
	r.Services = append(r.Services, s)
	return &r.Services[len(r.Services)-1], nil
}

// Warn adds the warnings that are new.
func (r *Result) Warn(warnings ...string) {
	for _, warning := range warnings {
		if !slices.Contains(r.Warnings, warning) {
			r.Warnings = append(r.Warnings, warning)
		}
	}
}

// addQuantiles leaves out those that fewer than 30 simulated windows would lie above.
func (s *Service) addQuantiles(solved *interval.Result, unit float64) {
	const minAbove, perDecade, decades = 30, 16, 4
	at := func(list *[]Quantile, p float64) {
		if solved.Windows == 0 || float64(solved.Windows)*(1-p) >= minAbove {
			*list = append(*list, Quantile{p, solved.Exceeded(1-p) * unit})
		}
	}
	for _, p := range []float64{0.5, 0.9, 0.95, 0.99, 0.999} {
		at(&s.Quantiles, p)
	}
	for step := 0.1; step < perDecade*decades+1; step++ {
		at(&s.Curve, 1-math.Pow(10, -step/perDecade))
	}
}

// creditOf takes tiers from the highest availability down. Each adds its step.
func creditOf(tiers []Tier, chances []interval.Chance) *Credit {
	if len(tiers) == 0 {
		return nil
	}
	credit, before := &Credit{}, 0.0
	for i, tier := range tiers {
		step, c := tier.Credit-before, chances[i]
		credit.Expected, credit.Low, credit.High = credit.Expected+step*c.Probability, credit.Low+step*c.Low, credit.High+step*c.High
		credit.Tiers, before = append(credit.Tiers, TierChance{tier, c}), tier.Credit
	}
	return credit
}
