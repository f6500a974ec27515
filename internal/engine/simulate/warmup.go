package simulate

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/nines/nines/internal/engine/srn"
)

const (
	// driftScore is the paired t statistic that counts as a drift. Chance gives
	// it once in 2,700 tests, which only makes the runs longer.
	driftScore = 4
	// runawayTokens is the growth of an unbounded place that is taken as endless.
	runawayTokens = 20_000

	// A rule that is often enabled must fire settledFirings times before the
	// runs count as settled, and minSlowFirings times for any answer at all.
	settledFirings = 10 * groups
	minSlowFirings = 20
)

// drift is a mean that differs between the warm-up and the kept window.
type drift struct {
	name        string
	place       int // or -1 for a query
	early, late float64
}

// findDrift returns the place that grows most, or else any drift, or nil.
func (l *longRuns) findDrift() (found *drift) {
	game := l.dependencies.game
	for place, sink := range l.sinks {
		if sink {
			continue
		}
		d, drifts := l.compareWindows(1, func(from, to *snapshot) float64 {
			return (to.tokenTime[place] - from.tokenTime[place]) / (to.time - from.time)
		})
		if drifts && (found == nil || d.late-d.early > found.late-found.early) {
			found = &drift{game.Place(place), place, d.early, d.late}
		}
	}
	for _, t := range l.targets {
		if d, drifts := l.compareWindows(0, func(from, to *snapshot) float64 { return t.between(from, to).sum }); drifts && found == nil {
			found = &drift{t.String(), -1, d.early, d.late}
		}
	}
	return found
}

// compareWindows is compare for the warm-up's last part and the kept window.
func (l *longRuns) compareWindows(minChange float64, mean func(from, to *snapshot) float64) (d drift, drifts bool) {
	return l.compare(minChange, func(g int) (early, late float64) {
		return mean(&l.back(2 * keptSpan)[g], &l.back(keptSpan)[g]), mean(&l.back(keptSpan)[g], &l.back(0)[g])
	})
}

// compare tests the groups' means, by a paired t test, for a drift that is both
// significant, and large beside the precision times their size, which counts as
// at least least.
func (s *study) compare(minChange float64, means func(group int) (early, late float64)) (d drift, drifts bool) {
	var changes [groups]float64
	for g := range groups {
		early, late := means(g)
		changes[g], d.early, d.late = late-early, d.early+early/groups, d.late+late/groups
	}
	change, deviation := stat.MeanStdDev(changes[:], nil)
	score := float64(driftScore)
	if minChange > 0 && change > max(minChange, d.early/3) {
		// A queue that is only just unstable grows slowly beside its spread.
		score /= 2
	}
	return d, math.Abs(change) > max(score*deviation/math.Sqrt(groups), s.options.Precision/2*max(math.Abs(d.late), minChange))
}

// runaway reports whether a place has grown too far to be worth following.
func (d *drift) runaway(game *srn.Game) bool {
	return d.place >= 0 && d.late > max(2*d.early, d.early+runawayTokens) && game.Conservation().Bounds[d.place] == srn.NoBound
}

func (d *drift) refusal(l *longRuns) error {
	if d.place >= 0 && d.late > d.early {
		return fmt.Errorf("the net does not settle, so it has no long-run values: the mean tokens in %s keep growing, from %.4g to %.4g; "+
			"bound that place, or ask for values at a time", d.name, d.early, d.late)
	}
	return fmt.Errorf("the simulation has not settled within the limit of %d firings: the mean of %s still moves, from %.4g to %.4g",
		l.budget, d.name, d.early, d.late)
}

// slowRule is a rule that is often enabled but has seldom fired. The runs may
// look settled and yet not show what its firing leads to.
type slowRule struct {
	rule  *srn.Rule
	fired int64
}

func (l *longRuns) findSlowRule() (slowest slowRule) {
	rules := l.dependencies.game.Rules
	waiting := make([]int, len(rules))
	for _, w := range l.walkers {
		for i := range rules {
			// A time-out that is always cut short never fires, and that is no sign of slowness.
			left := w.calendar.due(int32(i)) - w.now
			if !math.IsInf(left, 1) && (rules[i].Timing == srn.Exponential || left > l.time()/16) {
				waiting[i]++
			}
		}
	}
	for i := range rules {
		if waiting[i] < groups/8 {
			continue
		}
		if fired := l.fired(i, keptSpan, 0); fired < settledFirings && (slowest.rule == nil || fired < slowest.fired) {
			slowest = slowRule{&rules[i], fired}
		}
	}
	return slowest
}
