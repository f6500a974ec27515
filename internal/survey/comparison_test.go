package survey

import (
	"cmp"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/schedule"
	"github.com/nines/nines/internal/study"
	"github.com/nines/nines/validate"
)

var compared = flag.Int("compared", 3, "the number of systems on which surveys are compared with random runs")

// randomRun returns the production figure of an accelerated run with about so many
// faults, in which so many components are down on average. Its repairs take their
// real times, and none of its samples is flaky.
func (s *simulated) randomRun(t *testing.T, m *Model, seed uint64, faults int, down float64) *validate.Production {
	odds := 0.0
	for _, c := range m.Components {
		odds += c.TTR.Mean() / c.MTTF
	}
	lab, model := study.Lab{MaxDown: s.maxDown, Latency: 50 * time.Millisecond}, &validate.Model{Accelerated: true}
	for _, c := range m.Components {
		quick := validate.Times{TTF: distributions.Exponential{Scale: c.MTTF * odds / down}, TTR: c.TTR}
		lab.Components = append(lab.Components, schedule.Component{Name: c.Name, TTF: quick.TTF, TTR: quick.TTR})
		model.Components = append(model.Components, validate.Component{
			Name: c.Name, Group: c.Group, Stated: quick, Drawn: quick, Real: validate.Times{TTF: distributions.Exponential{Scale: c.MTTF}, TTR: c.TTR},
		})
	}
	run, service := lab.Inject(seed, seconds(float64(faults)/lab.FaultRate())), m.Services[0]
	run.Watch(service.Name, s.outagesOf(run), service.Interval)

	structure, err := validate.NewStructure(t.Context(), s.n, func(c *boolean.Circuit, own []boolean.Signal) (up boolean.Signal) {
		for _, term := range service.Terms {
			up = c.And(up, term(c, own))
		}
		return up
	})
	require.NoError(t, err)
	predicted, rate, err := structure.Predict(t.Context(), model)
	require.NoError(t, err)
	model.Claims = []validate.Claim{{
		Service: service.Name, Structure: structure, Predicted: &predicted, PredictedReal: &predicted, OutageRate: rate,
		Resolution: service.Interval, Timeout: service.Timeout, Hold: 3 * time.Minute,
	}}
	result, err := validate.Judge(t.Context(), model, &run.History, validate.Options{})
	require.NoError(t, err)
	return result.Services[0].Production
}

func (s *simulated) outagesOf(run *study.Run) (outages []history.Span) {
	type event struct {
		at    time.Duration
		fault study.Fault
		up    bool
	}
	var events []event
	for _, fault := range run.Faults {
		events = append(events, event{fault.From, fault, false}, event{fault.To, fault, true})
	}
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Compare(a.at, b.at) })
	system := s.start(run.Random)
	for i, e := range events[:len(events)-1] {
		response := system.Change(e.fault.Component, e.up)[0]
		span := history.Span{From: e.at, To: e.at + response.Gap}
		if !response.Up {
			span.To = events[i+1].at
		} else if !e.up {
			span.To = min(span.To, e.fault.To)
		}
		outages = append(outages, span)
	}
	return outages
}

// Each system gets a survey, and then random runs at four accelerations with ever
// more faults, until the interval of one holds the truth and is as narrow. The
// manual's figures come from:
//
//	go test ./internal/survey -run AgainstRandomRuns -v -compared 100 -timeout 0
func TestSurveysAgainstRandomRuns(t *testing.T) {
	multiples := []float64{1, 2, 5, 10, 20, 50}
	needed := map[bool][]float64{}
	for seed := range uint64(*compared) {
		r := rand.New(rand.NewPCG(seed, 0))
		system := randomSystem(r, 3+r.IntN(28))
		truth, _ := system.truth()
		model := system.model(false, truth)
		s := system.survey(t, model, seed)
		enough := slices.IndexFunc(multiples, func(multiple float64) bool {
			return slices.ContainsFunc([]float64{0.25, 0.5, 1, 2}, func(down float64) bool {
				p := system.randomRun(t, model, seed, int(multiple*float64(s.Faults)), down)
				return p != nil && p.UnavailabilityLow <= truth && truth <= p.UnavailabilityHigh && p.UnavailabilityHigh-p.UnavailabilityLow <= s.High-s.Low
			})
		})
		multiple, inGaps := math.Inf(1), 0.0
		if enough >= 0 {
			multiple = multiples[enough]
		}
		for _, gap := range s.Gaps {
			inGaps += gap.Unavailability
		}
		needed[inGaps > truth/2] = append(needed[inGaps > truth/2], multiple)
	}
	all := slices.Concat(needed[false], needed[true])
	for name, values := range map[string][]float64{"all systems": all, "mostly cut sets": needed[false], "mostly gaps": needed[true]} {
		counts := map[float64]int{}
		for _, multiple := range values {
			counts[multiple]++
		}
		t.Logf("%s: the best random run first matched the survey at this multiple of its faults: %v", name, counts)
	}
	assert.Greater(t, quantile(needed[true], 0.5), 10.0, "where gaps are most of the downtime")
}
