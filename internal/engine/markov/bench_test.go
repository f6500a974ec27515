package markov

import (
	"testing"

	"github.com/nines/nines/internal/engine"
)

// BenchmarkLongRun times a solve at new rates, alone and with the derivatives
// by every rate.
func BenchmarkLongRun(b *testing.B) {
	for name, build := range map[string]func() (*Chain, []float64){
		"elimination": func() (*Chain, []float64) { return cluster(8) },
		"iteration":   func() (*Chain, []float64) { return kanban(3) },
	} {
		c, reward := build()
		benchmark(b, name, c, Question{Kind: LongRun, Reward: reward})
	}
}

// BenchmarkStiffYear follows chains with rates from 1e-6 to 1e3 for a year.
func BenchmarkStiffYear(b *testing.B) {
	for name, components := range map[string]int{"64": 6, "1024": 10, "16384": 14} {
		c, reward, _ := machines(components, 2, year)
		benchmark(b, name, c, Question{Kind: Instant, Reward: reward, Time: year})
	}
}

func benchmark(b *testing.B, name string, c *Chain, q Question) {
	for _, task := range []string{"solve", "gradient"} {
		b.Run(name+"/"+task, func(b *testing.B) {
			var s Solver
			var g Gradient
			options := optionsOf(engine.Auto)
			for b.Loop() {
				s.Load(c)
				_, err := s.Solve(b.Context(), q, options)
				if err == nil && task == "gradient" {
					g.Clear(c)
					err = s.Differentiate(b.Context(), q, 1, options, &g)
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
