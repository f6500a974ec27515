package simulate

import (
	"context"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/engine"
)

// quietRules returns those that have not fired since the warm-up's last part began.
func (l *longRuns) quietRules() (quiet []int) {
	for rule := range l.dependencies.game.Rules {
		if l.fired(rule, 2*keptSpan, 0) == 0 {
			quiet = append(quiet, rule)
		}
	}
	return quiet
}

// hasStartUp reports whether the runs did something at first that they never do
// again. Such a net may have several closed classes, and a few long runs tell their odds badly.
func (l *longRuns) hasStartUp() bool {
	var once int64
	for _, rule := range l.quietRules() {
		for g := range groups {
			once += l.back(0)[g].fired[rule]
		}
	}
	return once >= groups/2 || l.countDead(0) > 0
}

// runStartUps answers the queries of a net that has settled after a start-up.
// The odds of its closed classes take many runs, so it tries short ones first, and keeps
// them if they show no trace of the start-up. The last resort is runs whose
// warm-up is as long as the long runs were in all.
func (l *longRuns) runStartUps(ctx context.Context) error {
	for _, length := range [...]float64{l.time() / 4, l.time()} {
		f := l.newShortRuns(length, l.quietRules())
		if err := f.replicate(ctx, f.unsettled); err != nil || !f.unsettled() {
			return err
		}
	}
	return l.runShort(ctx, 4*l.time())
}

// runShort answers the queries from many runs of a length, or of a greater one
// if runs still deadlock near their end.
func (l *longRuns) runShort(ctx context.Context, length float64) error {
	for ; ; length *= 16 {
		f := l.newShortRuns(length, nil)
		if err := f.replicate(ctx, nil); err != nil || !f.tooOftenLate() {
			return err
		}
		if l.firings() > l.budget/2 || length > maxTime {
			return l.stillDying()
		}
	}
}

// shortRuns is many independent runs of one length L. As in a long run, the estimate
// comes from [L/4, L], and can be compared with that from [L/16, L/4].
type shortRuns struct {
	*study
	length  float64
	startUp []int // rules that should fire only in the warm-up

	early [groups][]tally // of each target
	late  [groups]int     // runs that deadlocked, or fired such a rule, after their warm-up
}

func (l *longRuns) newShortRuns(length float64, startUp []int) *shortRuns {
	l.seed = mix(l.seed)
	f := &shortRuns{study: l.study, length: length, startUp: startUp}
	for g := range f.early {
		f.early[g] = make([]tally, len(l.targets))
	}
	return f
}

func (f *shortRuns) replicate(ctx context.Context, abandon func() bool) error {
	var snapshots [groups][3]snapshot
	err := f.study.replicate(ctx, abandon, func(group int, w *walker, tallies []tally) error {
		end := f.length * stretch(w.seed)
		for i, time := range [...]float64{end / 16, end / 4, end} {
			if err := w.advance(ctx, time); err != nil {
				return err
			}
			w.snapshot(&snapshots[group][i])
		}
		first, from, to := &snapshots[group][0], &snapshots[group][1], &snapshots[group][2]
		if to.dead && !from.dead || slices.ContainsFunc(f.startUp, func(rule int) bool { return to.fired[rule] > from.fired[rule] }) {
			f.late[group]++
		}
		for i, t := range f.targets {
			f.early[group][i].add(t.shortTally(w, first, from))
			tallies[i] = t.shortTally(w, from, to)
		}
		return nil
	})
	if outOfEffort(err) {
		return fmt.Errorf("the long run cannot be simulated: the net has several closed classes, and the limit of %d firings does not tell their odds", f.budget)
	}
	return err
}

// tooOftenLate reports whether enough runs entered their closed class late to bias an estimate.
func (f *shortRuns) tooOftenLate() bool {
	late := 0
	for _, runs := range f.late {
		late += runs
	}
	return float64(late) > f.options.Precision/10*float64(groups*f.runs)
}

// unsettled reports whether the runs are too short.
func (f *shortRuns) unsettled() bool {
	for i, t := range f.targets {
		_, sums := f.compare(0, func(g int) (early, late float64) { return f.early[g][i].sum, t.tallies[g].sum })
		_, counts := f.compare(0, func(g int) (early, late float64) { return f.early[g][i].count, t.tallies[g].count })
		if sums || counts {
			return true
		}
	}
	return f.tooOftenLate()
}

// shortTally returns a target's tally from one of many runs. A run that ends in a
// deadlock counts as if it had always been there.
func (t *target) shortTally(w *walker, from, to *snapshot) tally {
	window := t.between(from, to)
	if w.dead() {
		window = tally{}
		if t.Kind != engine.Throughput {
			window.sum = w.gauges[t.accumulator].value
		}
	}
	if t.isCycleMean() {
		return window
	}
	return t.sample(window.sum)
}

func (l *longRuns) stillDying() error {
	return fmt.Errorf("the long run cannot be simulated: at the limit of %d firings, runs are still coming to a deadlock, such as %s",
		l.budget, l.dependencies.game.Describe(l.deadlock()))
}
