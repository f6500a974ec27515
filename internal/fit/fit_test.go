package fit

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/internal/uptimelog"
	"github.com/nines/nines/scenarios"
)

type distribution = distributions.Distribution

// planted has a member of each family, with a mean near 100 s.
var planted = map[string]distribution{
	"exponential": distributions.Exponential{Scale: 100},
	"weibull":     distributions.Weibull{Shape: 0.6, Scale: 70},
	"lognormal":   distributions.LogNormal{Mu: 4, Sigma: 1.1},
	"gamma":       distributions.Gamma{Shape: 3, Scale: 30},
	"normal":      distributions.Normal{Mu: 100, Sigma: 30},
}

func duration(seconds float64) time.Duration { return time.Duration(seconds * 1e9) }

// watch simulates machines that have long been running when the watch begins.
// Their times are rounded to grain.
func watch(up, down distribution, machines int, seconds float64, grain time.Duration, random *rand.Rand) subject {
	s := subject{Name: "machine", Length: duration(seconds)}
	for range machines {
		var r record
		for at := -(30 + 10*random.Float64()) * (up.Mean() + down.Mean()); at < seconds; {
			r.Set(duration(max(0, at)).Round(grain), history.Up)
			if at += up.Sample(random); at < seconds {
				r.Set(duration(max(0, at)).Round(grain), history.Down)
				at += down.Sample(random)
			}
		}
		s.Records = append(s.Records, r)
	}
	return s
}

var usual = rigour{0.95, maxSimulations, false}

func expectParameters(t *testing.T, c Candidate, name string, share float64) {
	t.Helper()
	for _, k := range keysOf(planted[name]) {
		if c.Dist != name || !verify.IsNear(c.Parameters[k.name], k.value, share) {
			t.Errorf("got %s, want %s", c.YAML, yamlOf(name, planted[name]))
		}
	}
}

// paste reads a stanza as a scenario, whose unit is the hour.
func paste(t *testing.T, stanza string) *scenarios.Scenario {
	t.Helper()
	scenario, err := scenarios.Parse("pasted.yaml", []byte("version: 1\n"+stanza), nil, nil)
	if err != nil {
		t.Fatalf("%v, in\n%s", err, stanza)
	}
	return scenario
}

func TestPlantedDistributionsAreRecovered(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, f := range families {
		s := watch(planted[f.name], distributions.Deterministic{Value: 5}, 1, 400_000, time.Microsecond, random)
		result := verify.Must(fitAll(t.Context(), []subject{s}, usual))
		got := result.Fits[0]
		expectParameters(t, got.Up.Distributions[0], f.name, 0.1)
		if got.Down.Distributions[0].YAML != "{dist: deterministic, value: 5s}" {
			t.Errorf("fixed repairs: %+v", got.Down.Distributions)
		}
		for _, c := range got.Up.Distributions {
			if c.Dist == "exponential" && f.name != "exponential" && !c.Test.Rejected {
				t.Errorf("%s times pass as exponential: %+v", f.name, c.Test)
			}
		}
		paste(t, result.Stanza)
	}
}

func bestOf(t *testing.T, s subject, grain time.Duration, f family) Candidate {
	var ups []period
	for _, r := range s.Records {
		own, _ := r.periods(s.Length)
		ups = append(ups, own...)
	}
	r := roundingOf(ups, grain)
	best, _, ok := r.sample(r.observe(ups)).maximise(f)
	if !ok {
		t.Fatalf("%s has no maximum", f.name)
	}
	return newCandidate(f.name, f.at(best))
}

// In a short watch most periods are censored, and the complete ones are the short.
func TestCensoringLeavesNoBias(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, f := range families {
		s := watch(planted[f.name], distributions.Exponential{Scale: 5}, 4000, 150, 1, random)
		expectParameters(t, bestOf(t, s, 1, f), f.name, 0.12)
	}
}

func TestRoundingLeavesLittleBias(t *testing.T) {
	s := watch(planted["lognormal"], distributions.Uniform{Min: 50, Max: 150}, 1, 2e6, 10*time.Second, rand.New(rand.NewPCG(3, 3)))
	expectParameters(t, bestOf(t, s, 10*time.Second, families[2]), "lognormal", 0.1)
}

func TestLikelihoodTermsAgreeWithTheSurvival(t *testing.T) {
	for name, d := range planted {
		const at, h = 120.0, 1e-3
		exact := exactTimesOf([]tally{{at, 1}})
		if got, want := math.Exp(exact.logDensity(d)), (d.Survival(at-h)-d.Survival(at+h))/(2*h); !verify.IsNear(got, want, 1e-6) {
			t.Errorf("%s: density %g, want %g", name, got, want)
		}
		if got, want := math.Exp(logOutlasting(d, at)), quad.Fixed(d.Survival, at, math.Inf(1), 2000, nil, 0)/d.Mean(); !verify.IsNear(got, want, 1e-5) {
			t.Errorf("%s: outlasting %g, want %g", name, got, want)
		}
	}
}

func fitText(t *testing.T, text string, reading uptimelog.Options, options Options) *Result {
	t.Helper()
	log, err := uptimelog.Read(t.Context(), []string{"-"}, strings.NewReader(text), reading)
	if err != nil {
		t.Fatal(err)
	}
	options.Confidence = 0.95
	result, err := Log(t.Context(), log, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestPeriodsAreCensoredByTheWindowAndByGaps(t *testing.T) {
	const up, down, unknown = history.Up, history.Down, history.Unknown
	r := record{Instants: []time.Duration{4}}
	for at, state := range []history.State{0: up, 2: down, 3: up, 7: unknown, 8: down, 9: up, 10: down} {
		if state != unknown || at == 7 {
			r.Set(time.Duration(at), state)
		}
	}
	ups, downs := r.periods(10)
	if want := []period{{2, 7, false, true}, {1, 4, true, true}, {3, 3, true, false}, {1, 1, true, true}}; !slices.Equal(ups, want) {
		t.Errorf("up: got %v, want %v", ups, want)
	}
	if want := []period{{1, 5, true, true}, {0, 3, true, true}, {1, 2, false, true}}; !slices.Equal(downs, want) {
		t.Errorf("down: got %v, want %v", downs, want)
	}
}

func TestLittleDataGivesHonestAnswers(t *testing.T) {
	for text, wants := range map[string][]string{
		"time,state\n0,up\n3000,up\n":        {"MTTF  over 16.7 min", "MTTR  unknown", "no up time was seen to end"},
		"time,state\n0,down\n9,down\n":       {"MTTF  unknown", "MTTR  over 3.00 s"},
		"time,state\n0,unknown\n9,unknown\n": {"MTTF  unknown", "MTTR  unknown"},
		"start,end\n0,0\n100,100\n200,200\n300,300\n400,400\n500,500\n600,600\n700,700\n710,\n720,\n": {"every complete down time has zero length", "mttr: 1.25s"},
		"start,end\n1,1\n5,5\n":                        {"2 outages", "MTTR  0 s", "zero length"},
		"time,state\n0,up\n50,down\n60,up\n110,up\n":   {"MTTF  100 s, from 17.9 s to 65.8 min", "mttf: 100s\n    mttr: 10s", "no distribution is fitted"},
		"start,end\n0,10\n110,130\n230,260\n360,400\n": {"MTTF  100 s", "MTTR  25.0 s", "Down times: 4 complete (median 25.0 s, CV 0.52), 0 censored"},
	} {
		result := fitText(t, text, uptimelog.Options{}, Options{})
		var output strings.Builder
		if _, err := json.Marshal(result); err != nil || result.WriteText(&output) != nil {
			t.Fatalf("%q: %v", text, err)
		}
		all := output.String() + strings.Join(result.Fits[0].Warnings, "\n")
		for _, want := range wants {
			if !strings.Contains(all, want) || strings.Contains(all, "NaN") || strings.Contains(all, "Inf") {
				t.Errorf("%q: no %q in\n%s", text, want, all)
			}
		}
	}
}

func TestAnyNameAndAnyTimeMakeAStanza(t *testing.T) {
	var fits []Fit
	for i, name := range []string{"web-1", "web.1", "7", "not", "null", "true", "é", "a: #b\n", "min", ""} {
		size := math.Pow(100, float64(i-4))
		fits = append(fits, Fit{Name: name, Up: Times{line: "mttf: " + timeText(size)},
			Down: Times{line: "ttr: " + yamlOf("gamma", distributions.Gamma{Shape: 1e6, Scale: size / 1e6})}})
	}
	if got := len(paste(t, stanza(fits)).Components); got != len(fits) {
		t.Errorf("%d components of %d", got, len(fits))
	}
}

func TestThePublicFleet(t *testing.T) {
	text, err := os.ReadFile("../../../shared/data/outages/gpu-cluster.json")
	if err != nil {
		t.Skip("needs ../shared/data/outages")
	}
	result := fitText(t, string(text), uptimelog.Options{TimeUnit: "d"}, Options{Machines: 400})
	f := result.Fits[0]
	const day = 86400
	for want, got := range map[float64]float64{582: float64(f.Outages), 5.55: *f.MTTR.ValueS / day, 0.85: *f.Down.MedianS / day, 2.56: *f.Down.CV} {
		if math.Abs(got-want) > 0.005 {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	if all := f.Up.TotalS + f.Down.TotalS; !verify.IsNear(all, 400*(348.9798-3.8955)*day, 1e-9) || f.Down.PhaseType.Name != "hyperexponential" {
		t.Errorf("%g s in all, and %+v", all, f.Down.PhaseType)
	}
	if i := slices.IndexFunc(f.Down.Distributions, func(c Candidate) bool { return c.Dist == "exponential" }); !f.Down.Distributions[i].Test.Rejected {
		t.Errorf("the repairs pass as exponential")
	}
	paste(t, result.Stanza)
}

// subjectOf makes a log of bytes: each is the length of a state, and may make it
// unknown or put an outage of no length in it.
func subjectOf(lengths []byte, spare uint8) subject {
	var r record
	var at time.Duration
	for i, b := range lengths[:min(len(lengths), 30)] {
		state := []history.State{history.Up, history.Down}[i%2]
		switch b % 16 {
		case 15:
			state = history.Unknown
		case 12, 13, 14:
			state, r.Instants = history.Up, append(r.Instants, at+1)
		}
		r.Set(at, state)
		at += time.Duration(2+b%16) << (b / 16 * 3)
	}
	return pool([]subject{{Records: []record{r}, Length: at}}, int(spare%32))
}

func addLogs(f *testing.F) {
	f.Add([]byte("a log of these letters, in turn"), uint8(0))
	f.Add([]byte(strings.Repeat("\x01\x02", 14)+"\xff"), uint8(33))
	f.Add([]byte(strings.Repeat("\xf1\x02\x01\xf2", 7)), uint8(121))
	f.Add([]byte(strings.Repeat("\x1c", 9)+"\x00"), uint8(0))
}

// The periods of a log add up to its totals, which package history works out.
func FuzzPeriods(f *testing.F) {
	addLogs(f)
	f.Fuzz(func(t *testing.T, lengths []byte, _ uint8) {
		s := subjectOf(lengths, 0)
		ups, downs := s.Records[0].periods(s.Length)
		totals := s.Records[0].Totals(history.Span{To: s.Length})
		for _, state := range []struct {
			periods []period
			total   time.Duration
		}{{ups, totals.Up}, {downs, totals.Down}} {
			for _, p := range state.periods {
				state.total -= p.length
				require.LessOrEqual(t, p.length, p.limit)
			}
			require.Zero(t, state.total)
		}
	})
}

// FuzzAnalyse fits one family at a time, with one simulation, to be quick.
func FuzzAnalyse(f *testing.F) {
	addLogs(f)
	all := families
	defer func() { families = all }()
	f.Fuzz(func(t *testing.T, lengths []byte, spare uint8) {
		families = all[int(spare/32)%len(all):][:1]
		result := verify.Must(fitAll(t.Context(), []subject{subjectOf(lengths, spare)}, rigour{0.95, 1, false}))
		verify.Must(json.Marshal(result)) // JSON has no NaN or Inf
		for _, m := range []Mean{result.Fits[0].MTTF, result.Fits[0].MTTR} {
			if m.ValueS != nil && (m.LowS > *m.ValueS*(1+1e-12) || m.HighS != nil && *m.HighS < *m.ValueS*(1-1e-12)) {
				t.Errorf("the interval leaves out the mean: %s", m.text(0.95))
			}
		}
		if result.Stanza != "" {
			paste(t, result.Stanza)
		}
	})
}
