package fit

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/nines/nines/distributions"
)

var study = flag.Bool("study", false, "calibrate with ten times as many logs")

// design is a kind of log: how many machines, watched for how many cycles.
type design struct {
	machines int
	cycles   float64
	grain    time.Duration
}

func (d design) ups(up distribution, random *rand.Rand) (records [][]period) {
	down := distributions.Uniform{Min: 10, Max: 30}
	s := watch(up, down, d.machines, d.cycles*(up.Mean()+down.Mean()), d.grain, random)
	for _, r := range s.Records {
		ups, _ := r.periods(s.Length)
		records = append(records, ups)
	}
	return records
}

func logsOf(usually int) int {
	if *study {
		return 10 * usually
	}
	return usually
}

// allowed is a share, and three standard errors of its estimate.
func allowed(share float64, logs int) float64 {
	return share + 3*math.Sqrt(share*(1-share)/float64(logs))
}

func TestIntervalsCoverTheMean(t *testing.T) {
	wild := distributions.LogNormal{Mu: 3.6, Sigma: math.Sqrt(math.Log1p(2.5 * 2.5))}
	for _, d := range []design{{1, 6, 1}, {1, 30, 1}, {1, 100, 1}, {50, 1, 1}} {
		for name, up := range map[string]distribution{"exponential": planted["exponential"], "weibull": planted["weibull"], "gamma": planted["gamma"], "lognormal": wild} {
			random, logs, missed := rand.New(rand.NewPCG(4, 4)), logsOf(100), 0.0
			for range logs {
				if m := meanOf(d.ups(up, random), 0.05); m.LowS > up.Mean() || m.HighS != nil && *m.HighS < up.Mean() {
					missed += 1 / float64(logs)
				}
			}
			t.Logf("%d machines, %v cycles, %s: covers %.1f%%", d.machines, d.cycles, name, 100*(1-missed))
			// Heavy tails cost any interval some coverage, and few times are taken for exponential.
			if most := map[bool]float64{true: 0.05, false: 0.1}[name == "exponential" || name == "gamma"]; missed > allowed(most, logs) && (d.cycles != 6 || most == 0.05) {
				t.Errorf("%v, %s: the interval misses in %.1f%% of logs", d, name, 100*missed)
			}
		}
	}
}

// Tables of the statistic would reject far too seldom with fitted parameters, and
// far too often with rounded times, so the p-values must be even on both sides.
func TestATrueFamilyIsRejectedAtTheStatedRate(t *testing.T) {
	for _, d := range []design{{1, 50, 1}, {1, 50, 10 * time.Second}, {25, 2, 1}} {
		random, logs := rand.New(rand.NewPCG(5, 5)), logsOf(20)
		var rejected, underHalf, all float64
		for _, f := range families {
			for range logs {
				periods := slices.Concat(d.ups(planted[f.name], random)...)
				r := roundingOf(periods, d.grain)
				if test := r.test(t.Context(), f, testable(r.observe(periods)), usual); test != nil {
					if all++; test.Rejected {
						rejected++
					}
					if test.P <= 0.5 {
						underHalf++
					}
				}
			}
		}
		t.Logf("%d machines, %v cycles, grain %v: %.1f%% of %v rejected, %.0f%% with p up to 0.5", d.machines, d.cycles, d.grain, 100*rejected/all, all, 100*underHalf/all)
		if n := int(all); n < 4*logs || rejected/all > allowed(0.05, n) || max(underHalf/all, 1-underHalf/all) > allowed(0.5, n) {
			t.Errorf("%v: of %v logs, %v rejected and %v with p up to 0.5", d, all, rejected, underHalf)
		}
	}
}
