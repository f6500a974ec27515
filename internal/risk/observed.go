package risk

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/engine/interval"
	"github.com/nines/nines/internal/figure"
)

const (
	// A window counts if its state was known for minKnown of it.
	minKnown = 0.9
	// Clustering is judged over the windows, or over minBins parts of a shorter log.
	minBins    = 12
	maxWindows = 100_000
	// The model is asked for maxLogs logs like the real one, or for as many as
	// maxLogEvents allow, but for minLogs in any case.
	minLogs, maxLogs = 99, 1999
	maxLogEvents     = 2e7
	alpha            = 0.05
)

// Observed is what a log shows of the windows that follow each other from its start.
type Observed struct {
	Windows  int `json:"windows"`
	Breaches int `json:"breaches"`
	// Share is of the windows in breach, and Low and High are its 95% interval
	// (Clopper and Pearson).
	Share float64 `json:"share"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
	// The model gives from ExpectedLow to ExpectedHigh breaches in 95% of such logs.
	ExpectedLow  int  `json:"expected_low"`
	ExpectedHigh int  `json:"expected_high"`
	Agrees       bool `json:"agrees"`
	// Clustering is nil if there were too few outages to tell.
	Clustering *Clustering `json:"clustering,omitempty"`
	DowntimesS []float64   `json:"downtimes_s"`
}

// Clustering compares the index of dispersion of outages, the variance of their
// count in a period over its mean, with the model's. It is 1 for a Poisson process.
type Clustering struct {
	Index     float64 `json:"index"`
	Predicted float64 `json:"predicted"`
	// P is the chance of so high an index under the model.
	P         float64 `json:"p"`
	Clustered bool    `json:"clustered"`
}

// periodsOf cuts a log into whole periods, and keeps those that are well known.
func periodsOf(t history.Timeline, length, period time.Duration) (periods []history.Span) {
	for from := time.Duration(0); period > 0 && from <= length-period && from/period < maxWindows; from += period {
		if span := (history.Span{From: from, To: from + period}); float64(t.Totals(span).Unknown) <= (1-minKnown)*float64(period) {
			periods = append(periods, span)
		}
	}
	return periods
}

// ruler measures the real log and simulated ones alike.
type ruler struct {
	windows, bins []history.Span
	budget        float64
}

// measure scales a window's downtime up for its unknown time. The index is NaN with no outage.
func (r ruler) measure(t history.Timeline) (downtimes []float64, breaches int, index float64) {
	for _, window := range r.windows {
		totals := t.Totals(window)
		down := totals.Down.Seconds() * float64(window.Length()) / float64(totals.Up+totals.Down)
		if downtimes = append(downtimes, down); down > r.budget*(1+1e-9) {
			breaches++
		}
	}
	counts := make([]float64, len(r.bins))
	for i, bin := range r.bins {
		// An outage counts where it begins.
		if counts[i] = float64(t.Totals(bin).Outages); t.At(bin.From) == history.Down && t.At(bin.From-1) == history.Down {
			counts[i]--
		}
	}
	mean, variance := stat.MeanVariance(counts, nil)
	return downtimes, breaches, variance / mean
}

// Compare sets a log of some length against a service's prediction. It asks the
// model for whole logs, since one long outage can breach several windows.
func (r *Result) Compare(ctx context.Context, s *Service, m Model, seen history.Timeline, length time.Duration) error {
	window := time.Duration(s.WindowS * float64(time.Second))
	ruler := ruler{windows: periodsOf(seen, length, window), budget: s.Budget.TotalS}
	if len(ruler.windows) == 0 {
		r.Warn(fmt.Sprintf("%s: the log has no whole window of %s in which the state was known, so there is nothing to compare", s.Name, figure.Duration(window)))
		return nil
	}
	if ruler.bins = ruler.windows; len(ruler.bins) < minBins {
		ruler.bins = periodsOf(seen, length, length/minBins)
	}
	o := &Observed{Windows: len(ruler.windows)}
	var index float64
	o.DowntimesS, o.Breaches, index = ruler.measure(seen)
	o.setShare()
	breaches, indices, err := simulateLogs(ctx, m, ruler, length)
	if err != nil {
		return fmt.Errorf("%s: simulating logs of %s: %w", s.Name, figure.Duration(length), err)
	}
	tail := int(alpha / 2 * float64(len(breaches)+1))
	o.ExpectedLow, o.ExpectedHigh = breaches[tail-1], breaches[len(breaches)-tail]
	o.Agrees = o.ExpectedLow <= o.Breaches && o.Breaches <= o.ExpectedHigh
	if !math.IsNaN(index) && len(indices) >= minLogs {
		lower, _ := slices.BinarySearch(indices, index*(1-1e-9))
		p := float64(len(indices)-lower+1) / float64(len(indices)+1)
		if o.Clustering = (&Clustering{index, indices[len(indices)/2], p, p <= alpha}); o.Clustering.Clustered {
			r.Warn(fmt.Sprintf("%s: outages cluster more than the model allows (an index of dispersion of %s against %s, p = %.3f): "+
				"they have common causes, or their rate changes, so quiet and bad windows are both likelier than predicted",
				s.Name, figure.Number(index), figure.Number(o.Clustering.Predicted), p))
		}
	}
	s.Observed = o
	return nil
}

func (o *Observed) setShare() {
	k, n := float64(o.Breaches), float64(o.Windows)
	if o.Share, o.High = k/n, 1; k > 0 {
		o.Low = distuv.Beta{Alpha: k, Beta: n - k + 1}.Quantile(alpha / 2)
	}
	if k < n {
		o.High = distuv.Beta{Alpha: k + 1, Beta: n - k}.Quantile(1 - alpha/2)
	}
}

// simulateLogs returns, each sorted, the breaches of every log and the indices of those that have one.
func simulateLogs(ctx context.Context, m Model, r ruler, length time.Duration) (breaches []int, indices []float64, err error) {
	draw, err := m.System.Sampler(float64(length)/float64(m.TimeUnit), m.Options.Seed)
	var outages []interval.Outage
	var events int64
	for err == nil && (len(breaches) < minLogs || len(breaches) < maxLogs && events+int64(8*len(breaches)*len(r.windows)) < maxLogEvents) {
		if outages, events, err = draw(); err != nil {
			break
		}
		var t history.Timeline
		t.Set(0, history.Up)
		for _, outage := range outages {
			t.Set(time.Duration(outage.From*float64(m.TimeUnit)), history.Down)
			t.Set(time.Duration(outage.To*float64(m.TimeUnit)), history.Up)
		}
		_, count, index := r.measure(t)
		if breaches, err = append(breaches, count), ctx.Err(); !math.IsNaN(index) {
			indices = append(indices, index)
		}
	}
	slices.Sort(breaches)
	slices.Sort(indices)
	return breaches, indices, err
}
