package survey

import (
	"context"
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/engine/boolean"
)

var systems = flag.Int("systems", 20, "the number of random systems in the study")

// surveyed is a finished survey of a simulated system.
type surveyed struct {
	*Result
	Estimate
	survey *Survey
	target *Virtual
}

func (s *simulated) target(model *Model, seed uint64) *Virtual {
	random := rand.New(rand.NewPCG(seed, 1))
	target := NewVirtual(model, s.start(random), random)
	target.Latency, target.Flaky = 50*time.Millisecond, 0.001
	return target
}

func conduct(t testing.TB, model *Model, target *Virtual, options Options) surveyed {
	s, err := New(t.Context(), model, &history.History{})
	require.NoError(t, err)
	_, err = s.Conduct(t.Context(), target, options)
	require.NoError(t, err, "seed %d", options.Seed)
	result, err := s.Result(t.Context())
	require.NoError(t, err)
	return surveyed{result, result.Services[0], s, target}
}

func (s *simulated) survey(t testing.TB, model *Model, seed uint64) surveyed {
	return conduct(t, model, s.target(model, seed), Options{Seed: seed})
}

func (s surveyed) covers(truth float64) bool { return s.Low <= truth && truth <= s.High }
func (s surveyed) confirms(predicted float64) bool {
	return s.Low >= predicted/1.25 && s.High <= predicted*1.25
}
func (s surveyed) refutes(predicted float64) bool {
	return s.Low > predicted*1.25 || s.High < predicted/1.25
}

// correctedModel is the model that corrected.yaml would state.
func (s surveyed) correctedModel() *Model {
	m, service := *s.survey.Model, s.survey.Services[0]
	service.Terms, service.Gaps = slices.Clone(s.corrected.terms), s.meanGaps
	for _, cut := range s.corrected.added {
		service.Terms = append(service.Terms, func(c *boolean.Circuit, own []boolean.Signal) boolean.Signal {
			return c.Or(maskOf(own, uint32(cut[0]))...)
		})
	}
	m.Services = []Service{service}
	m.Predict = func(context.Context, [][]float64) ([]float64, error) { return []float64{s.Unavailability}, nil }
	return &m
}

// tally counts how often something held.
type tally struct{ held, of int }

func (c *tally) add(held bool) {
	if c.of++; held {
		c.held++
	}
}

func (c tally) share() float64 { return float64(c.held) / float64(c.of) }

func quantile[T int | float64 | time.Duration](values []T, p float64) T {
	return slices.Sorted(slices.Values(values))[int(p*float64(len(values)-1)+0.5)]
}

// Each system is surveyed with its true model; with the textbook structure and a
// prediction that is wrong by a factor of 2, either way; and with the model that
// this second survey corrected. The manual's figures come from:
//
//	go test ./internal/survey -run Study -v -systems 2000 -timeout 0
func TestStudyOfRandomSystems(t *testing.T) {
	var covered, trueConfirmed, trueRefuted, wrongRefuted, wrongConfirmed, again, found, foundMasked tally
	var trials, faults []int
	for seed := range uint64(*systems) {
		r := rand.New(rand.NewPCG(seed, 0))
		system := randomSystem(r, 3+r.IntN(28))
		truth, cuts := system.truth()
		wrong := truth * []float64{0.5, 2}[seed%2]
		right, textbook := system.survey(t, system.model(true, truth), seed), system.survey(t, system.model(false, wrong), seed+1<<32)
		second := system.survey(t, textbook.correctedModel(), seed+2<<32)
		covered.add(right.covers(truth))
		covered.add(textbook.covers(truth))
		trueConfirmed.add(right.confirms(truth))
		trueRefuted.add(right.refutes(truth))
		wrongRefuted.add(textbook.refutes(wrong))
		wrongConfirmed.add(textbook.confirms(wrong))
		again.add(second.confirms(textbook.Unavailability))
		for cut, probability := range cuts {
			names := textbook.survey.names(set{uint64(cut)})
			seen := slices.ContainsFunc(textbook.CutSets, func(c CutSet) bool { return slices.Equal(c.Components, names) })
			if probability >= truth/100 && system.monotone() {
				found.add(seen)
			} else if probability >= truth/100 {
				foundMasked.add(seen)
			}
		}
		trials, faults = append(trials, len(textbook.Trials)), append(faults, textbook.Faults)
	}
	for _, row := range []struct {
		what string
		tally
		min, max float64
	}{
		{"the interval covers the truth", covered, 0.93, 1},
		{"a true model is confirmed", trueConfirmed, 0.90, 1},
		{"a true model is refuted", trueRefuted, 0, 0.025},
		{"a model wrong by 2x is refuted", wrongRefuted, 0.95, 1},
		{"a model wrong by 2x is confirmed", wrongConfirmed, 0, 0.01},
		{"the corrected model is confirmed", again, 0.90, 1},
		{"a cut set with 1% of the downtime is found, if monotone", found, 1, 1},
		{"and if not monotone", foundMasked, 1, 1},
	} {
		t.Logf("%-58s %5d of %5d, %.2f%%", row.what, row.held, row.of, 100*row.share())
		assert.True(t, row.of == 0 || row.share() >= row.min && row.share() <= row.max, row.what)
	}
	t.Logf("trials: median %d, 90%% within %d, most %d; faults: median %d", quantile(trials, 0.5), quantile(trials, 0.9), quantile(trials, 1), quantile(faults, 0.5))
}

// A survey stops once the untested share is small, often with rare pairs left. So
// here it is made to go on until they are all settled.
func TestStudyOfGroupTesting(t *testing.T) {
	for _, c := range []struct{ n, maxDown, within int }{{12, 3, 60}, {30, 6, 130}} {
		var counts []int
		for seed := range uint64(max(5, *systems/20)) {
			system := randomSystem(rand.New(rand.NewPCG(seed, 2)), c.n)
			system.maxDown = c.maxDown
			model := system.model(false, 1)
			s, err := New(t.Context(), model, &history.History{})
			require.NoError(t, err)
			s.maxUntested = 1e-12
			conductor := conductor{s, t.Context(), system.target(model, seed)}
			require.NoError(t, conductor.awaitWhole(set{}, 0))
			for !pairsSettled(s.services[0]) {
				next, ok := s.next(seed, 1e9)
				require.True(t, ok, "seed %d has nothing left to try", seed)
				require.NoError(t, conductor.perform(next))
			}
			counts = append(counts, len(s.attempts))
		}
		t.Logf("%d components, max_down %d: all singles and pairs settled in a median of %d combinations, at most %d", c.n, c.maxDown, quantile(counts, 0.5), quantile(counts, 1))
		assert.LessOrEqual(t, quantile(counts, 0.5), c.within)
	}
}

func pairsSettled(k *knowledge) bool {
	for a := range k.Components {
		for b := range a + 1 {
			pair := setOf(a, b)
			if up, _ := k.evidence(pair); !up && !slices.ContainsFunc(k.cuts, func(cut *record) bool { return cut.failed.within(pair) }) {
				return false
			}
		}
	}
	return true
}
