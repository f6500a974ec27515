package simulate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/nines/nines/internal/engine"
)

const (
	// student is the 97.5% quantile of Student's t with groups-1 degrees of freedom.
	student = 2.0395134463964082
	// manyEvents is the count from which on the groups' sums are taken as normal.
	manyEvents = 100
	// minOutages is the fewest outages that give a mean up or down time.
	minOutages = 10
	// patience is the share of the budget spent waiting for a first event. One
	// that comes later would not come often enough for an estimate.
	patience = 1.0 / 8
)

// target is a query under study. Its estimate is a ratio of sums over the groups.
type target struct {
	*query
	answer      *engine.Answer
	accumulator int
	at          float64 // the time of a transient query

	tallies [groups]tally
	usual   float64 // the value that it has but for its events
}

type tally struct {
	sum, count float64
	// events counts what the estimate rests on: the firings or rises of the
	// reward in a long run, or else the runs whose value is not the usual one.
	events int64
}

func (t *tally) add(other tally) {
	t.sum, t.count, t.events = t.sum+other.sum, t.count+other.count, t.events+other.events
}

// sample is the tally of one run's value.
func (t *target) sample(value float64) tally {
	return tally{value, 1, int64(indicator(math.Abs(value-t.usual) > 1e-12*math.Abs(t.usual)))}
}

// setUsual takes the median of a value for each group.
func (t *target) setUsual(value func(group int) float64) {
	var values [groups]float64
	for g := range values {
		values[g] = value(g)
	}
	slices.Sort(values[:])
	t.usual = values[groups/2]
}

func (t *target) isProbability() bool {
	switch t.Kind {
	case engine.Availability, engine.Unavailability, engine.Reliability, engine.Unreliability, engine.Probability:
		return true
	}
	return false
}

// countsRuns reports whether each run's value is 0 or 1.
func (t *target) countsRuns() bool { return t.isProbability() && t.horizon() == fixedTime }

func (t *target) isCycleMean() bool { return t.Kind == engine.MTTF || t.Kind == engine.MTTR }

// estimate is a value with its 95% interval.
type estimate struct {
	value, low, high float64
	replicates       [groups]float64
	events           int64
	constant         bool // every group gave the same value
}

func (e *estimate) reach() float64 { return max(e.high-e.value, e.value-e.low) }

// jackknife leaves out each group in turn (Quenouille 1956, Tukey 1958).
func (t *target) jackknife() (e estimate) {
	var total tally
	for _, group := range t.tallies {
		total.add(group)
	}
	e.value, e.events = total.sum/total.count, total.events
	var squares, mean float64
	for g, group := range t.tallies {
		e.replicates[g] = (total.sum - group.sum) / (total.count - group.count)
		mean += (e.replicates[g] - e.value) / groups
	}
	for _, replicate := range e.replicates {
		squares += (replicate - e.value - mean) * (replicate - e.value - mean)
	}
	half := student * math.Sqrt(squares*(groups-1)/groups)
	e.low, e.high, e.constant = e.value-half, e.value+half, half <= 1e-15*math.Abs(e.value)
	return e
}

// estimate widens the jackknife's interval where it rests on too little.
func (t *target) estimate(s *study) estimate {
	e := t.jackknife()
	switch {
	case e.events == 0:
		width := max(e.reach(), s.unseen()*t.surprise(e.value))
		e.low, e.high = e.value-width, e.value+width
	case e.events < manyEvents:
		t.widenForFew(&e)
	}
	if t.isProbability() {
		e.value, e.high = min(e.value, 1), min(e.high, 1)
	}
	if t.reward.reading != asNumber || t.Kind == engine.Throughput {
		e.low = max(e.low, 0)
	}
	return e
}

// surprise is what an outcome that was never seen is taken to change a value
// by: its own size, or one token.
func (t *target) surprise(value float64) float64 {
	switch {
	case t.reward.program != nil && !t.reward.program.UsesState():
		return 0
	case t.Kind == engine.Accumulated:
		return max(math.Abs(value), t.at)
	case t.horizon() == firstPassage || t.isCycleMean():
		return value
	}
	return max(math.Abs(value), 1)
}

// widenForFew makes the interval hold the exact one of a Poisson count (Garwood
// 1936), since a sum of few events is skewed.
func (t *target) widenForFew(e *estimate) {
	count, part := float64(e.events), e.value-t.usual
	fewer, more := mathext.GammaIncRegInv(count, 0.025)/count-1, mathext.GammaIncRegInv(count+1, 0.975)/count-1
	if t.Kind == engine.MTTF {
		fewer, more = 1/(1+more)-1, 1/(1+fewer)-1
	}
	// Events of uneven size spread the sum more than their count does. Unless
	// they are only counted, they are taken to be as uneven as exponential times.
	spread := math.Abs(part)
	if counted := t.Kind == engine.Throughput || t.countsRuns(); !counted {
		spread *= math.Sqrt2
	}
	spread = math.Copysign(max(spread, e.reach()*math.Sqrt(count)/student), part)
	for _, change := range [...]float64{fewer, more} {
		e.low, e.high = min(e.low, e.value+spread*change), max(e.high, e.value+spread*change)
	}
}

// endless reports whether a run ended in a deadlock short of a condition, which
// proves that the mean time to it is infinite.
func (t *target) endless(e *estimate) bool {
	return t.horizon() == firstPassage && math.IsInf(e.value, 1)
}

// excess returns the interval's reach over the one asked for. The precision of
// an availability or a reliability is that of the smaller of it and its complement.
func (t *target) excess(e *estimate, precision float64) float64 {
	size := math.Abs(e.value)
	if t.isProbability() && t.Kind != engine.Probability {
		size = min(e.value, 1-e.value)
	}
	if e.reach() <= 1e-15*math.Abs(e.value) {
		return 0
	}
	return e.reach() / (precision * size)
}

// shortfall returns how many times more work the target needs. It is +Inf when
// nothing has been seen to go by.
func (t *target) shortfall(s *study) float64 {
	e := t.estimate(s)
	excess := t.excess(&e, s.options.Precision)
	switch {
	case t.endless(&e), e.events == 0 && !s.isPatient():
		return 0
	case math.IsNaN(excess):
		return math.Inf(1)
	case e.events == 0:
		return excess
	case s.runs == 0 || t.isCycleMean():
		return max(excess*excess, manyEvents/float64(e.events))
	}
	return excess * excess
}

// conclude sets the answer, and warns if it is less than was asked for.
func (t *target) conclude(s *study) error {
	e := t.estimate(s)
	switch excess := t.excess(&e, s.options.Precision); {
	case t.endless(&e):
		*t.answer = engine.Answer{Value: e.value, Method: method} // It is certain, so it has no interval.
		return nil
	case t.isCycleMean() && (e.events < minOutages || math.IsNaN(excess)):
		return fmt.Errorf("%s cannot be estimated from the %d outages in %d simulated firings", t.Query, e.events, s.firings())
	case !(e.reach() <= math.MaxFloat64):
		return fmt.Errorf("%s is too large to simulate", t.Query)
	case t.Kind == engine.Availability || t.Kind == engine.Reliability: // Its complement has the warning.
	case e.events == 0 && excess > 0:
		s.options.Warnf("%s was %.6g throughout %d simulated firings: whatever would change it is rare or impossible, "+
			"and its interval only bounds what may have been missed", t.Query, e.value, s.firings())
	case excess > 1:
		s.options.Warnf("%s is known only to within %.2g after %d firings, which is as far as the limit on firings allows",
			t.Query, e.reach(), s.firings())
	}
	*t.answer = engine.Answer{Value: e.value, Method: method, Simulated: true, Low: e.low, High: e.high}
	if !e.constant && e.events > 0 {
		t.answer.Replicates = e.replicates[:]
	}
	return nil
}
