package study

import (
	"fmt"
	"math"
	"testing"

	"github.com/nines/nines/validate"
)

func anyFinding(s validate.Service) bool { return len(s.Findings) > 0 }

// A paired interval that only ever stood round the prediction would cover every
// sound system, so it must also cover the truth when the model is wrong.
func TestPlantedDefects(t *testing.T) {
	tb := newTable(t, "Planted defect", "Finding", "Top finding right", "Covered by `f`", "by `auto`")
	for _, d := range []defect{hiddenCache, thinQuorum, everyFailover, needlessPart, wideQuorum, spareInSeries, slowRecovery, unrelated, longRepairs, decay} {
		var right, published, covered rates
		for _, s := range d.everywhere() {
			truth := s.measuredUnavailability()
			found := measure(t, []*system{s}, 30, asRun, auto,
				func(v validate.Service) bool { return anyFinding(v) && v.Findings[0].Kind == d.finding },
				func(v validate.Service) bool {
					return v.Published != nil && v.Published.Low <= 1-truth && 1-truth <= v.Published.High
				},
				func(v validate.Service) bool { return covers(v, truth) })
			right, published, covered = append(right, found[0]...), append(published, found[1]...), append(covered, found[2]...)
		}
		right.expect(t, d.name+" named first", 0.95, 1)
		if kind := fmt.Sprintf("`%s`", d.finding); d.finding == validate.Drift {
			tb.row(d.name, kind, right, "no long run", "no long run")
		} else {
			tb.row(d.name, kind, right, published, covered)
			covered.expect(t, d.name+" covered", 0.93, 1)
		}
	}
}

func TestProductionEstimateCoversTheRealUnavailability(t *testing.T) {
	tb := newTable(t, "Defect", "Real downtime, times the model's", "Covered", "Estimate within 5%")
	for _, d := range []defect{hiddenCache, everyFailover} {
		var covered, near rates
		low, high := math.Inf(1), 0.0
		for _, s := range d.everywhere() {
			modelled, _ := solve(s.rule, s.realTimes())
			truth, _ := solve(s.truth, s.realTimes())
			if injected, _ := solve(s.rule, s.drawn); d.finding == validate.FailoverGap {
				truth += failoverRate(s.shape, s.realTimes()) * injected / failoverRate(s.shape, s.drawn)
			}
			found := measure(t, []*system{s}, 30, asRun, auto,
				func(v validate.Service) bool { return v.Production.Low <= 1-truth && 1-truth <= v.Production.High },
				func(v validate.Service) bool { return math.Abs(v.Production.Unavailability/truth-1) < 0.05 })
			covered, near = append(covered, found[0]...), append(near, found[1]...)
			low, high = min(low, truth/modelled), max(high, truth/modelled)
		}
		tb.row(d.name, fmt.Sprintf("%.3g to %.3g", low, high), covered, near)
		covered.expect(t, d.name, 0.93, 1)
	}
}
