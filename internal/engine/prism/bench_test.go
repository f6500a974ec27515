package prism_test

import (
	"os"
	"strings"
	"testing"

	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

func BenchmarkBenchmarkSet(b *testing.B) {
	const folder = "../../../../shared/data/qvbs/"
	if _, err := os.Stat(folder); err != nil {
		b.Skip("the benchmark set is not in ../shared/data")
	}
	for _, c := range []struct{ model, constants, measure string }{
		{"cluster", "N=64 T=2000", "below_min"}, {"cluster", "N=64 T=2000", "qos1"}, {"cluster", "N=256", "premium_steady"}, {"kanban", "t=5", "throughput"},
	} {
		b.Run(c.measure, func(b *testing.B) {
			s := verify.Must(scenarios.LoadFiles(folder+c.model+".prism", []string{folder + c.model + ".props"}, strings.Fields(c.constants)))
			for b.Loop() {
				verify.Must(s.Solver.Solve(b.Context(), solver.Options{}, c.measure))
			}
		})
	}
}
