package simulate

import (
	"context"
	"fmt"
	"math"

	"github.com/nines/nines/internal/engine"
)

// Each group makes one long run, and stops at checkpoints whose times grow by a
// factor of √2. At a checkpoint at time T, the estimate comes from [T/4, T].
// What lies before is the warm-up, and its part [T/16, T/4] must already agree
// with the estimate.
const (
	keptSpan     = 4 // checkpoints from T/4 to T
	pilotFirings = 256
	minFirings   = 2000 // of a group in the kept window
)

// snapshot is what a walker has gathered since its start.
type snapshot struct {
	time      float64
	dead      bool
	integrals []float64 // of the rewards
	rises     []int64
	tokenTime []float64
	fired     []int64
}

func (w *walker) snapshot(into *snapshot) {
	s := snapshot{w.origin + w.now, w.dead(), into.integrals[:0], into.rises[:0], into.tokenTime[:0], into.fired[:0]}
	for i := range w.gauges {
		s.integrals, s.rises = append(s.integrals, w.integral(i)), append(s.rises, w.gauges[i].rises)
	}
	for place := range w.area {
		s.tokenTime = append(s.tokenTime, w.tokenTime(place))
	}
	for i := range w.rules {
		s.fired = append(s.fired, w.rules[i].fired)
	}
	*into = s
}

// between returns a target's tally over the time from one snapshot to another.
// Sums are per time unit, so that every group weighs the same.
func (t *target) between(from, to *snapshot) tally {
	span := to.time - from.time
	if t.Kind == engine.Throughput {
		fired := to.fired[t.rule] - from.fired[t.rule]
		return tally{float64(fired) / span, 1, fired}
	}
	mean, rises := (to.integrals[t.accumulator]-from.integrals[t.accumulator])/span, to.rises[t.accumulator]-from.rises[t.accumulator]
	if t.isCycleMean() {
		return tally{mean, float64(rises) / span, rises}
	}
	if whole := math.Round(mean); rises == 0 && math.Abs(mean-whole) < 1e-12 {
		mean = whole // A reward that never moved keeps its value, whatever the clock's rounding.
	}
	return tally{mean, 1, rises}
}

// stretch spreads the lengths of runs over a quarter, so that the windows of a
// net with fixed delays do not all end at the same point of its cycle.
func stretch(seed uint64) float64 { return 1 + float64(mix(seed)>>11)/(1<<55) }

// longRuns is the state of a long-run study.
type longRuns struct {
	*study
	history [2*keptSpan + 1][groups]snapshot // a ring of the latest checkpoints
	latest  int                              // the number of the latest one
	unit    float64                          // the time of the first
	drifts  []*drift                         // at each checkpoint with estimates; nil for none
	slowest slowRule
	dying   bool // some runs deadlocked since the start of the warm-up's last part
	sinks   []bool
}

func (l *longRuns) time() float64 { return l.unit * math.Pow(2, float64(l.latest)/2) }

// back returns the snapshots of so many checkpoints before the latest.
func (l *longRuns) back(checkpoints int) *[groups]snapshot {
	return &l.history[(l.latest-checkpoints)%len(l.history)]
}

// runLong answers the long-run queries.
func (s *study) runLong(ctx context.Context) error {
	l := &longRuns{study: s, sinks: s.dependencies.sinks()}
	if err := l.begin(); err != nil {
		return err
	}
	for ; l.time() < maxTime; l.latest++ {
		err := l.eachGroup(func(g int, w *walker) error {
			err := w.advance(ctx, l.time()*stretch(w.seed))
			w.snapshot(&l.back(0)[g])
			return err
		})
		if outOfEffort(err) {
			break
		} else if err != nil {
			return err
		}
		if l.countDead(0) == groups {
			return l.runShort(ctx, 256*l.time()) // Time costs nothing in a deadlock.
		}
		if l.latest < 2*keptSpan {
			continue
		}
		settled, err := l.estimate()
		switch {
		case err != nil:
			return err
		case settled && l.hasStartUp() && 16*l.firings() < l.budget: // which leaves enough for many runs
			return l.runStartUps(ctx)
		case settled && l.shortfall() <= 1:
			return nil
		case float64(l.firings())*math.Sqrt2 > float64(l.budget):
			return l.giveUp()
		}
	}
	return l.giveUp()
}

// begin finds the net's time scale from a short pilot, and starts the runs.
func (l *longRuns) begin() error {
	pilot := newWalker(l.dependencies)
	if err := pilot.start(mix(l.seed)); err != nil {
		return err
	}
	for i := 0; i < pilotFirings && pilot.firings < maxTimeless && !pilot.dead(); i++ {
		if err := pilot.step(); err != nil {
			return err
		}
	}
	// A power of 2 is seldom moved by a small change to the inputs.
	_, exponent := math.Frexp(min(pilot.now, maxTime/1e6))
	l.unit = math.Ldexp(1, exponent-1)
	return l.eachGroup(func(g int, w *walker) error { return w.start(l.runSeed(g, 0)) })
}

// estimate makes the estimates at the latest checkpoint, and reports whether the
// runs have forgotten their start.
func (l *longRuns) estimate() (settled bool, err error) {
	for _, t := range l.targets {
		for g := range groups {
			t.tallies[g] = t.between(&l.back(keptSpan)[g], &l.back(0)[g])
		}
		if t.Kind != engine.Throughput && !t.isCycleMean() {
			t.setUsual(func(g int) float64 { return l.walkers[g].gauges[t.accumulator].value })
		}
	}
	d := l.findDrift()
	if d != nil && d.runaway(l.dependencies.game) {
		return false, d.refusal(l)
	}
	l.drifts, l.slowest = append(l.drifts, d), l.findSlowRule()
	var kept int64
	for rule := range l.dependencies.game.Rules {
		kept += l.fired(rule, keptSpan, 0)
	}
	dead := l.countDead(0)
	l.dying = dead > l.countDead(2*keptSpan)
	return d == nil && l.slowest.rule == nil && !l.dying && kept >= minFirings*int64(groups-dead), nil
}

// fired returns a rule's firings in all groups, between two checkpoints counted back.
func (l *longRuns) fired(rule, from, to int) (total int64) {
	for g := range groups {
		total += l.back(to)[g].fired[rule] - l.back(from)[g].fired[rule]
	}
	return total
}

func (l *longRuns) countDead(checkpoints int) (dead int) {
	for g := range groups {
		if l.back(checkpoints)[g].dead {
			dead++
		}
	}
	return dead
}

// giveUp ends a study that has spent its budget. A wide interval stands, but
// one that may be centred on the wrong value does not.
func (l *longRuns) giveUp() error {
	if len(l.drifts) == 0 {
		return fmt.Errorf("the long run cannot be simulated: the limit of %d firings does not cover the warm-up", l.budget)
	}
	if l.dying {
		return l.stillDying()
	}
	// One drift may be chance, but not three in the latest six checkpoints.
	var lately []*drift
	for _, d := range l.drifts[max(0, len(l.drifts)-6):] {
		if d != nil {
			lately = append(lately, d)
		}
	}
	if len(lately) >= min(3, len(l.drifts)) {
		return lately[len(lately)-1].refusal(l)
	}
	if slow := l.slowest; slow.rule != nil {
		if slow.fired < minSlowFirings {
			return fmt.Errorf("the long run cannot be simulated: %s is often enabled, but was seen to fire only %d times within the limit of %d firings; "+
				"solve the model analytically, or put its slow and fast parts in separate models", slow.rule.Name, slow.fired, l.budget)
		}
		l.options.Warnf("%s was seen to fire only %d times, so the intervals may understate its effect", slow.rule.Name, slow.fired)
	}
	return nil
}
