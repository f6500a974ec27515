package solver_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

// BenchmarkMobileCloud solves all six models again, with a new value in each.
func BenchmarkMobileCloud(b *testing.B) {
	p := plan(b, example(b, "mobile-cloud"), "availability", "downtime_hours_a_year")
	names := []string{"device.mu_hw", "battery.replace", "app.mu", "infrastructure_manager.mu", "storage_manager.mu", "system.wifi.mttr"}
	ctx, options, value := b.Context(), solver.Options{Set: map[string]float64{}}, 1.0
	b.ReportAllocs()
	for b.Loop() {
		value += 1e-6
		for _, name := range names {
			options.Set[name] = value
		}
		if _, err := p.Solve(ctx, options); err != nil {
			b.Fatal(err)
		}
	}
}

// ring is a chain in which each state leads on and back, with 100 parameters
// shared among its rates.
func ring(states int) string {
	var text strings.Builder
	text.WriteString("\nparameters:\n")
	for i := range 100 {
		fmt.Fprintf(&text, "  r%d: %g\n", i, 1+float64(i*37%100)/50)
	}
	text.WriteString("models:\n  m:\n    type: ctmc\n    up: not S0\n    transitions:\n")
	for i := range states {
		fmt.Fprintf(&text, "      S%d -> S%d: r%d\n      S%d -> S%d: r%d\n", i, (i+1)%states, 2*i%100, i, (i+states-7)%states, (2*i+1)%100)
	}
	return text.String()
}

// cells is a net of five cells, each of whose tokens cycles through three
// places, with 100 parameters in its rates.
func cells(tokens int) string {
	var parameters, places, transitions []string
	for i := range 100 {
		parameters = append(parameters, fmt.Sprintf("r%d: %g", i, 0.1+float64(i*37%100)/500))
	}
	for i := range 15 {
		var terms []string
		for j := i; j < 100; j += 15 {
			terms = append(terms, fmt.Sprintf("r%d", j))
		}
		places = append(places, fmt.Sprintf("p%d: %d", i, tokens*(1-min(1, i%3))))
		transitions = append(transitions, fmt.Sprintf("t%d: {in: p%d, out: p%d, rate: %s}", i, i, i/3*3+(i+1)%3, strings.Join(terms, " + ")))
	}
	return fmt.Sprintf("\nparameters: {%s}\nmodels:\n  m: {type: spn, up: p0 + p3 + p6 + p9 + p12 > 0, places: {%s}, transitions: {%s}}",
		strings.Join(parameters, ", "), strings.Join(places, ", "), strings.Join(transitions, ", "))
}

// BenchmarkGradient compares a steady-state gradient over 100 parameters, which
// includes its solution, with a solution alone.
func BenchmarkGradient(b *testing.B) {
	b.Run("chain of 50 states", func(b *testing.B) { benchmarkGradient(b, ring(50)) })
	b.Run("chain of 1000 states", func(b *testing.B) { benchmarkGradient(b, ring(1000)) })
	b.Run("net of 7776 states", func(b *testing.B) { benchmarkGradient(b, cells(2)) })
	b.Run("net of 100000 states", func(b *testing.B) { benchmarkGradient(b, cells(3)) })
}

// benchmarkGradient alternates the two, so that both meet the same noise.
func benchmarkGradient(b *testing.B, text string) {
	p, ctx := plan(b, compile(b, text), "m.availability"), b.Context()
	options := solver.Options{Set: map[string]float64{}}
	verify.Must(p.Solve(ctx, options)) // builds the state space, which neither should pay for
	var solving, differentiating time.Duration
	for b.Loop() {
		options.Set["r0"] = 0.2
		start := time.Now()
		_, err := p.Solve(ctx, options)
		solving += time.Since(start)

		options.Set["r0"] = 0.3
		start = time.Now()
		gradient, gradientErr := p.Gradient(ctx, options)
		differentiating += time.Since(start)
		if err != nil || gradientErr != nil || len(gradient.Derivatives[0]) != 100 {
			b.Fatal(err, gradientErr, gradient)
		}
	}
	b.ReportMetric(float64(solving)/float64(b.N), "ns/solve")
	b.ReportMetric(float64(differentiating)/float64(b.N), "ns/gradient")
	b.ReportMetric(float64(differentiating)/float64(solving), "solves/gradient")
}
