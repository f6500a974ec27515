package distspec

import (
	"github.com/nines/nines/distributions"

	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/nines/nines/internal/testutil/verify"
)

// example is a distribution as a file gives it, with figures worked out by hand.
type example struct {
	name, keys             string
	args                   []float64
	mean, variance, median float64
	stepwise               bool
	draws                  [2]float64 // the first two of seed (1, 2)
}

var examples = []example{
	{"exponential", "mean", []float64{4}, 4, 16, 4 * math.Ln2, false, [2]float64{2.37252686055, 0.272013835523}},
	{"exponential", "rate", []float64{0.25}, 4, 16, 4 * math.Ln2, false, [2]float64{2.37252686055, 0.272013835523}},
	{"erlang", "mean shape", []float64{6, 2}, 6, 18, 3 * 1.6783469900166605, false, [2]float64{6.61826696813, 5.81557823445}},
	{"gamma", "shape mean", []float64{0.5, 1}, 1, 2, 0.454936423119572, false, [2]float64{1.14331185338, 0.290112210804}},
	{"weibull", "shape scale", []float64{2, 3}, 1.5 * math.SqrtPi, 9 * (1 - math.Pi/4), 3 * math.Sqrt(math.Ln2), false, [2]float64{2.31045134903, 0.782324184675}},
	{"weibull", "shape mean", []float64{0.5, 2}, 2, 20, math.Ln2 * math.Ln2, false, [2]float64{0.351805231501, 0.00462447041975}},
	{"lognormal", "mean sd", []float64{4, 3}, 4, 9, 3.2, false, [2]float64{4.12323613308, 3.36382713776}},
	{"normal", "mean sd", []float64{1, 1}, 1.2875999709391783, 0.6296862857766055, 1.2001736861668908, false, [2]float64{1.37944549836, 1.07473804659}},
	{"pareto", "shape scale", []float64{5, 4}, 5, 5.0 / 3, 4 * math.Pow(2, 0.2), false, [2]float64{4.50379648375, 4.05477440768}},
	{"pareto", "shape mean", []float64{5, 5}, 5, 5.0 / 3, 4 * math.Pow(2, 0.2), false, [2]float64{4.50379648375, 4.05477440768}},
	{"uniform", "min max", []float64{1, 7}, 4, 3, 4, false, [2]float64{5.05873395801, 3.76831730632}},
	{"triangular", "min mode max", []float64{1, 2, 6}, 3, 7.0 / 6, 6 - math.Sqrt(10), false, [2]float64{3.45620621774, 2.7178854917}},
	{"geometric", "mean step", []float64{0.4, 0.1}, 0.4, 0.12, 0.3, true, [2]float64{0.3, 0.1}},
	{"poisson", "mean step", []float64{1.5, 0.5}, 1.5, 0.75, 1.5, true, [2]float64{1.5, 1.5}},
	{"poisson", "mean step", []float64{200, 2}, 200, 400, 200, true, [2]float64{210, 200}},
	{"deterministic", "value", []float64{3}, 3, 0, 3, true, [2]float64{3, 3}},
	{"empirical", "values", []float64{9, 1, 2, 2, 6}, 4, 9.2, 2, true, [2]float64{6, 6}},
}

func forEach(t *testing.T, check func(t *testing.T, e example, b Builder, d distributions.Distribution)) {
	for _, e := range examples {
		t.Run(e.name+" "+e.keys, func(t *testing.T) {
			b := builder(t, e.name, e.keys)
			check(t, e, b, build(t, b, e.args...))
		})
	}
}

func builder(t testing.TB, name, keys string) Builder {
	t.Helper()
	b, err := NewBuilder(name, strings.Fields(keys))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func build(t testing.TB, b Builder, args ...float64) distributions.Distribution {
	t.Helper()
	d, err := b.New(args)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestEveryFormHasAnExample(t *testing.T) {
	for _, name := range Names() {
		for _, keys := range Forms(name) {
			if !slices.ContainsFunc(examples, func(e example) bool {
				return builder(t, e.name, e.keys).form == builder(t, name, strings.Join(keys, " ")).form
			}) {
				t.Errorf("no example of %s %v", name, keys)
			}
		}
	}
}

func TestMoments(t *testing.T) {
	forEach(t, func(t *testing.T, e example, _ Builder, d distributions.Distribution) {
		verify.Near(t, "mean", d.Mean(), e.mean, 1e-13)
		verify.Near(t, "variance", d.Variance(), e.variance, 1e-13)
		verify.Near(t, "median", d.Quantile(0.5), e.median, 1e-12)
	})
}

var levels = []float64{0.001, 0.05, 0.3, 0.5, 0.75, 0.99}

func TestQuantileInvertsCDF(t *testing.T) {
	forEach(t, func(t *testing.T, e example, _ Builder, d distributions.Distribution) {
		for _, p := range levels {
			x := d.Quantile(p)
			verify.Near(t, "CDF + Survival", d.CDF(x)+d.Survival(x), 1, 1e-13)
			if !e.stepwise {
				verify.Near(t, "CDF of the quantile", d.CDF(x), p, 1e-10)
			} else if d.CDF(x) < p || d.CDF(x-1e-6) >= p {
				t.Errorf("Quantile(%g) = %g, where the CDF steps from %g to %g", p, x, d.CDF(x-1e-6), d.CDF(x))
			}
		}
		if inf := math.Inf(1); d.CDF(-1) != 0 || d.Survival(-1) != 1 || d.CDF(inf) != 1 || d.Survival(inf) != 0 {
			t.Errorf("the ends are %g, %g, %g and %g", d.CDF(-1), d.Survival(-1), d.CDF(inf), d.Survival(inf))
		}
	})
}

func TestDrawsFollowTheDistribution(t *testing.T) {
	const n = 50_000
	forEach(t, func(t *testing.T, _ example, _ Builder, d distributions.Distribution) {
		r := rand.New(rand.NewPCG(3, 4))
		draws := make([]float64, n)
		for i := range draws {
			draws[i] = d.Sample(r)
		}
		seen, err := distributions.NewEmpirical(draws)
		if err != nil {
			t.Fatal(err)
		}
		verify.Near(t, "mean of draws", seen.Mean(), d.Mean(), 4*math.Sqrt(d.Variance()/n)/d.Mean())
		verify.Near(t, "variance of draws", seen.Variance(), d.Variance(), 0.15)
		for _, p := range levels {
			want := d.CDF(d.Quantile(p))
			verify.Near(t, "share of draws", seen.CDF(d.Quantile(p)), want, 4*math.Sqrt((1-want)/(n*want)))
		}
		if allocations := testing.AllocsPerRun(10, func() { d.Sample(r) }); allocations > 0 {
			t.Errorf("a draw allocates %g times", allocations)
		}
	})
}

// A stored run's schedule is made again from its seed. If this fails after an
// upgrade of Go or gonum, keep the old method of drawing; do not change the numbers.
func TestDrawsNeverChange(t *testing.T) {
	forEach(t, func(t *testing.T, e example, _ Builder, d distributions.Distribution) {
		r := rand.New(rand.NewPCG(1, 2))
		for _, want := range e.draws {
			verify.Near(t, "draw", d.Sample(r), want, 1e-11)
		}
	})
}

func TestScale(t *testing.T) {
	forEach(t, func(t *testing.T, _ example, _ Builder, d distributions.Distribution) {
		scaled := distributions.Scale(d, 1e-4)
		verify.Near(t, "mean", scaled.Mean(), d.Mean()*1e-4, 1e-13)
		verify.Near(t, "variance", scaled.Variance(), d.Variance()*1e-8, 1e-13)
		verify.Near(t, "draw", scaled.Sample(rand.New(rand.NewPCG(5, 6))), d.Sample(rand.New(rand.NewPCG(5, 6)))*1e-4, 1e-13)
	})
}

func TestTailsKeepTheirDigits(t *testing.T) {
	const tail10 = 7.619853024160527e-24 // of the standard normal distribution
	for _, c := range []struct{ got, want float64 }{
		{distributions.Exponential{Scale: 1}.Survival(100), math.Exp(-100)},
		{distributions.Exponential{Scale: 1}.CDF(1e-20), 1e-20},
		{distributions.Gamma{Shape: 2, Scale: 1}.Survival(100), 101 * math.Exp(-100)},
		{distributions.Gamma{Shape: 2, Scale: 1}.CDF(1e-15), 0.5e-30},
		{distributions.Weibull{Shape: 2, Scale: 1}.Survival(10), math.Exp(-100)},
		{distributions.Weibull{Shape: 2, Scale: 1}.CDF(1e-10), 1e-20},
		{distributions.LogNormal{Mu: 0, Sigma: 1}.Survival(math.Exp(10)), tail10},
		{distributions.LogNormal{Mu: 0, Sigma: 1}.CDF(math.Exp(-10)), tail10},
		{distributions.Normal{Mu: 50, Sigma: 1}.Survival(60), tail10},
		{distributions.Normal{Mu: 50, Sigma: 1}.CDF(40), tail10},
		{distributions.Normal{Mu: 1, Sigma: 1}.CDF(1e-20), 0.2875999709391783e-20},
		{distributions.Pareto{Shape: 2, Scale: 1}.Survival(1e10), 1e-20},
		{distributions.Geometric{Steps: 2, Step: 1}.Survival(100), 0x1p-100},
		{distributions.Poisson{Steps: 1e-20, Step: 1}.Survival(0), 1e-20},
		{distributions.Triangular{Min: 0, Mode: 0, Max: 1}.CDF(1e-20), 2e-20},
	} {
		verify.Near(t, "tail", c.got, c.want, 1e-11)
	}
}

func TestGradients(t *testing.T) {
	forEach(t, func(t *testing.T, e example, b Builder, d distributions.Distribution) {
		if e.name == "erlang" {
			b = builder(t, "gamma", e.keys) // so that the shape can be nudged
		}
		compare := func(what string, gradient []float64, of func(distributions.Distribution) float64) {
			for i, got := range gradient {
				const h = 1e-6
				more, less := slices.Clone(e.args), slices.Clone(e.args)
				more[i], less[i] = more[i]+h, less[i]-h
				want := (of(build(t, b, more...)) - of(build(t, b, less...))) / (2 * h)
				if !(math.Abs(got-want) <= 1e-7) {
					t.Errorf("derivative of the %s by argument %d = %g, want %g", what, i, got, want)
				}
			}
		}
		compare("mean", b.MeanGradient(e.args), distributions.Distribution.Mean)
		for _, p := range levels {
			x := d.Quantile(p)
			gradient, ok := b.CDFGradient(e.args, x)
			if ok == e.stepwise {
				t.Errorf("CDFGradient reports %v", ok)
			}
			compare("CDF", gradient, func(d distributions.Distribution) float64 { return d.CDF(x) })
		}
	})
}

func TestImpossibleValuesNameTheirKey(t *testing.T) {
	for _, c := range []struct {
		name, keys string
		args       []float64
		want       string
	}{
		{"exponential", "mean", []float64{0}, "mean must be over 0"},
		{"exponential", "rate", []float64{math.NaN()}, "rate must be a finite number"},
		{"erlang", "shape mean", []float64{1.5, 1}, "shape must be a whole number"},
		{"weibull", "shape mean", []float64{1e-3, 1}, "shape is too extreme"},
		{"lognormal", "sd mean", []float64{-1, 1}, "sd must be at least 0"},
		{"pareto", "shape scale", []float64{1, 1}, "shape must be over 1"},
		{"uniform", "min max", []float64{2, 1}, "max must be at least min"},
		{"triangular", "min mode max", []float64{1, 5, 3}, "mode must be from min"},
		{"geometric", "mean step", []float64{1, 2}, "mean must be at least one step"},
		{"poisson", "mean step", []float64{1, 1e-20}, "step is too short"},
		{"empirical", "values", nil, "values must include"},
		{"empirical", "values", []float64{1, -1}, "values must be finite and not negative"},
	} {
		_, err := builder(t, c.name, c.keys).New(c.args)
		if key := (*KeyError)(nil); !errors.As(err, &key) || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%s %v: got %v, want %q", c.name, c.args, err, c.want)
		}
	}
	for _, keys := range []string{"shape", "shape shape", "shape scale mean", "shape sd"} {
		if _, err := NewBuilder("weibull", strings.Fields(keys)); err == nil {
			t.Errorf("weibull accepts the keys %s", keys)
		}
	}
}

func TestNoSpreadIsDeterministic(t *testing.T) {
	for _, d := range []distributions.Distribution{
		build(t, builder(t, "normal", "mean sd"), 2, 0),
		build(t, builder(t, "lognormal", "mean sd"), 2, 0),
		build(t, builder(t, "uniform", "min max"), 2, 2),
		build(t, builder(t, "triangular", "min mode max"), 2, 2, 2),
	} {
		if d != (distributions.Deterministic{Value: 2}) {
			t.Errorf("got %#v", d)
		}
	}
}

func BenchmarkSample(b *testing.B) {
	for _, e := range examples {
		d, r := build(b, builder(b, e.name, e.keys), e.args...), rand.New(rand.NewPCG(1, 2))
		b.Run(e.name, func(b *testing.B) {
			for b.Loop() {
				d.Sample(r)
			}
		})
	}
}

func ExampleNewBuilder() {
	weibull, _ := NewBuilder("weibull", []string{"shape", "mean"})
	ttf, _ := weibull.New([]float64{1.5, 2000})
	fmt.Printf("%.3f\n", ttf.Survival(1000))
	// Output: 0.738
}
