package study

import (
	"math"
	"sort"
	"time"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/validate"
)

// A defect makes a sound system differ from its model.
type defect struct {
	name string
	// finding is what the diagnosis should name first.
	finding validate.FindingKind
	shapes  []shape
	plant   func(*system)
}

var redundant = []shape{parallel, majority}

// Each of these makes the true downtime twice the model's, or half of it.
var (
	hiddenCache = defect{"a dependency on the cache", validate.HiddenDependency, shapes, func(s *system) {
		s.setTruth(func(down uint) bool { return s.rule(down) && down&(1<<cache) == 0 })
	}}
	needlessPart = defect{"a component that is not needed", validate.OmittedRedundancy, []shape{series}, func(s *system) {
		s.setTruth(func(down uint) bool { return down&1 == 0 })
	}}
	everyFailover = defect{"a gap at every fail-over", validate.FailoverGap, redundant, func(s *system) {
		s.setGap(s.unavailability/failoverRate(s.shape, s.drawn), 1)
	}}
	slowRecovery = defect{"a slow recovery", validate.SlowRecovery, shapes, func(s *system) {
		delay := seconds(s.meanOutage())
		s.setExtra(func(_ *Run, outages []history.Span) (late []history.Span) {
			for _, outage := range outages {
				late = append(late, history.Span{From: outage.To, To: outage.To + delay})
			}
			return late
		})
	}}
	longRepairs = defect{"repairs longer than stated", validate.StrayTimes, shapes, func(s *system) { s.scaleRepairs(2) }}
	// shortRepairs is the same mistake the other way.
	shortRepairs = defect{"repairs shorter than stated", validate.StrayTimes, shapes, func(s *system) { s.scaleRepairs(0.5) }}
	unrelated    = defect{"outages from elsewhere", validate.UnrelatedOutages, shapes, func(s *system) { s.setUnrelated(0) }}
)

// productionGap doubles the downtime in production, and adds about a tenth to the
// run's.
var productionGap = defect{"a gap that doubles only production's downtime", validate.FailoverGap, redundant, func(s *system) {
	s.realRepair, s.probes = 100, 50
	world, _ := solve(s.rule, s.realTimes())
	s.setGap(world/failoverRate(s.shape, s.realTimes()), 1)
}}

// These are of other sizes.
var (
	thinQuorum = defect{"2 of 3 where the model says 1 of 3", validate.HiddenDependency, []shape{{"1 of 3", 1, 3, 4}}, func(s *system) {
		s.setTruth(majority.rule)
	}}
	wideQuorum = defect{"1 of 3 where the model says 2 of 3", validate.OmittedRedundancy, []shape{majority}, func(s *system) {
		s.setTruth(shape{need: 1, count: 3}.rule)
	}}
	spareInSeries = defect{"parallel where the model says series", validate.OmittedRedundancy, []shape{{"series", 2, 2, 3}}, func(s *system) {
		s.setTruth(parallel.rule)
	}}
	decay = defect{"outages that begin half-way", validate.Drift, shapes, func(s *system) { s.setUnrelated(0.5) }}
	// rareHang keeps the service down until the failed component is repaired.
	rareHang = defect{"one fail-over in 20 hangs", validate.FailoverGap, []shape{{"parallel", 1, 2, 3}}, func(s *system) {
		s.setGap(math.Inf(1), 0.05)
	}}
)

func (d defect) in(l law, s shape) *system {
	sys := sound(l, s)
	d.plant(sys)
	return sys
}

func (s *system) setTruth(truth rule) {
	s.truth = truth
	s.unavailability, _ = solve(truth, s.drawn)
}

// setExtra leaves the true unavailability to be measured.
func (s *system) setExtra(extra func(*Run, []history.Span) []history.Span) {
	s.extra, s.unavailability = extra, 0
}

// measuredUnavailability is the true one, from one very long run if need be.
func (s *system) measuredUnavailability() float64 {
	if s.unavailability > 0 {
		return s.unavailability
	}
	exact := *s
	exact.latency = 0
	lab := exact.lab()
	r := lab.Inject(0, s.lengthFor(float64(50**runs)))
	outages := r.Outages(&ruleLogic{rule: s.truth})
	// The truth's own share is known, so only the excess is measured.
	excess := total(history.MergeSpans(append(s.extra(r, outages), outages...))) - total(outages)
	known, _ := solve(s.truth, s.drawn)
	return known + excess/r.History.Length.Seconds()
}

func total(spans []history.Span) (sum float64) {
	for _, span := range spans {
		sum += span.Length().Seconds()
	}
	return sum
}

// failoverRate is the failures a second that a shape rides out.
func failoverRate(s shape, times [parts]validate.Times) float64 {
	var rate float64
	for i, t := range times[:s.count] {
		without, _ := solve(func(down uint) bool { return s.rule(down | 1<<i) }, times)
		rate += (1 - without) / (t.TTF.Mean() + t.TTR.Mean())
	}
	return rate
}

// setGap makes a share of the fail-overs take length seconds.
func (s *system) setGap(length, share float64) {
	s.setExtra(func(r *Run, outages []history.Span) (gaps []history.Span) {
		for _, fault := range r.Faults {
			i := sort.Search(len(outages), func(i int) bool { return outages[i].To > fault.From })
			if fault.Component >= s.count || i < len(outages) && outages[i].From <= fault.From || r.Random.Float64() >= share {
				continue
			}
			if !math.IsInf(length, 1) {
				fault.To = fault.From + seconds(length)
			}
			gaps = append(gaps, fault.Span)
		}
		return gaps
	})
}

// setUnrelated adds as many outages as the model expects, at random times after
// a share of the run.
func (s *system) setUnrelated(after float64) {
	mean, between := s.meanOutage(), s.lengthFor(1).Seconds()*(1-after)
	s.setExtra(func(r *Run, _ []history.Span) (outages []history.Span) {
		for at := time.Duration(after * float64(r.History.Length)); at < r.History.Length; {
			at += seconds(between * r.Random.ExpFloat64())
			outages = append(outages, history.Span{From: at, To: at + seconds(s.ttr(mean).Sample(r.Random))})
		}
		return outages
	})
}

// scaleRepairs draws repairs that make the downtime factor times the model's.
func (s *system) scaleRepairs(factor float64) {
	target, low, high := factor*s.unavailability, 0.1, 10.0
	for range 50 {
		scale := math.Sqrt(low * high)
		for i := range s.count {
			s.drawn[i].TTR = distributions.Scale(s.stated[i].TTR, scale)
		}
		if s.unavailability, _ = solve(s.truth, s.drawn); s.unavailability < target {
			low = scale
		} else {
			high = scale
		}
	}
}
