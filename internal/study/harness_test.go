package study

import (
	"context"
	"flag"
	"fmt"
	"hash/fnv"
	"math"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/validate"
)

// The tables of doc.go, which docs/statistics.md sums up, come from
//
//	go test ./internal/study -v -timeout 0 -runs 2000
var (
	runs      = flag.Int("runs", 25, "simulated runs a setting; the published study has 2000")
	firstSeed = flag.Uint64("seed", 1, "the study's seed; the published study has 1")
)

const publishedRuns = 2000

func TestMain(m *testing.M) {
	debug.SetGCPercent(400) // the heap is tiny, and would be collected every few runs
	m.Run()
}

// repeat simulates a system's runs. Each setting has seeds of its own.
func repeat(s *system, length time.Duration, each func(*history.History)) {
	hash := fnv.New64()
	fmt.Fprint(hash, s, length, *firstSeed)
	for i := range uint64(*runs) {
		each(s.run(hash.Sum64()+i, length))
	}
}

// judgeOf returns the validator of a system's runs, in one view.
func judgeOf(t *testing.T, s *system, v view, options validate.Options) func(*history.History) validate.Service {
	model := s.model(v)
	return func(h *history.History) validate.Service {
		result, err := validate.Judge(context.Background(), model, v.of(h), options)
		require.NoError(t, err)
		words.Fill(result)
		return result.Services[0]
	}
}

func covers(service validate.Service, unavailability float64) bool {
	return service.Interval.UnavailabilityLow <= unavailability && unavailability <= service.Interval.UnavailabilityHigh
}

// rate counts how often something happens.
type rate struct{ hits, trials int }

func (r *rate) count(hit bool) {
	if r.trials++; hit {
		r.hits++
	}
}

func (r rate) share() float64 { return float64(r.hits) / float64(r.trials) }

func (r rate) String() string { return percent(r.share()) }

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// rates are those of several settings.
type rates []rate

func (r rates) String() string {
	shares := make([]float64, len(r))
	for i, one := range r {
		shares[i] = one.share()
	}
	if low, high := percent(slices.Min(shares)), percent(slices.Max(shares)); low != high {
		return strings.TrimSuffix(low, "%") + "–" + high
	}
	return r[0].String()
}

// expect holds each setting of the published study to a target. The small study
// has too few runs for that, and holds their total to it, within three standard
// errors.
func (r rates) expect(t *testing.T, what string, least, most float64) {
	t.Helper()
	allowance := func(float64) float64 { return 0 }
	if *runs < publishedRuns {
		var all rate
		for _, one := range r {
			all.hits, all.trials = all.hits+one.hits, all.trials+one.trials
		}
		r = rates{all}
		allowance = func(p float64) float64 { return 3 * math.Sqrt(p*(1-p)/float64(all.trials)) }
	}
	for i, one := range r {
		if one.share() < least-allowance(least) || one.share() > most+allowance(most) {
			t.Errorf("%s: %v in setting %d, want %s to %s", what, one, i, percent(least), percent(most))
		}
	}
}

// table prints as Markdown when its test ends, under -v.
type table struct{ text strings.Builder }

func newTable(t *testing.T, heads ...any) *table {
	tb := &table{}
	tb.row(heads...)
	tb.text.WriteString(strings.Repeat("|---", len(heads)) + "|\n")
	t.Cleanup(func() {
		if testing.Verbose() {
			fmt.Println(tb.text.String())
		}
	})
	return tb
}

func (tb *table) row(cells ...any) {
	for _, cell := range cells {
		fmt.Fprintf(&tb.text, "| %v ", cell)
	}
	tb.text.WriteString("|\n")
}

// everyShape lists a law's sound systems.
func everyShape(l law) (systems []*system) {
	for _, s := range shapes {
		systems = append(systems, sound(l, s))
	}
	return systems
}

// everywhere lists a system with the defect under each law, taking its shapes in turn.
func (d defect) everywhere() (systems []*system) {
	for i, l := range laws {
		systems = append(systems, d.in(l, d.shapes[(i+1)%len(d.shapes)]))
	}
	return systems
}

// sounds is the absence of a defect.
var sounds = defect{name: "none", shapes: shapes, plant: func(*system) {}}

// measure returns, for each test, its rate in each system's runs.
func measure(t *testing.T, systems []*system, outages float64, v view, options validate.Options, tests ...func(validate.Service) bool) []rates {
	all := make([]rates, len(tests))
	for _, s := range systems {
		judge, counts := judgeOf(t, s, v, options), make([]rate, len(tests))
		repeat(s, s.lengthFor(outages), func(h *history.History) {
			service := judge(h)
			for i, test := range tests {
				counts[i].count(test(service))
			}
		})
		for i := range tests {
			all[i] = append(all[i], counts[i])
		}
	}
	return all
}

func confirmed(s validate.Service) bool { return s.Verdict == validate.Confirmed }
func refuted(s validate.Service) bool   { return s.Verdict == validate.Refuted }

func accepted(s validate.Service) bool { return s.Published != nil && s.Published.Accepted }

// fewerRuns divides the runs of each setting, until the function that it returns is called.
func fewerRuns(divisor int) (restore func()) {
	whole := *runs
	*runs = max(1, whole/divisor)
	return func() { *runs = whole }
}
