package simulate_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/srn/srntest"
	"github.com/nines/nines/solver"
)

// countFirings reports the firings a second of whole solutions on one core.
func countFirings(b *testing.B, plan *solver.Plan) {
	var total, latest int64
	options := solver.Options{Workers: 1, Precision: 1e-6, MaxFirings: 10_000_000, Progress: func(p engine.Progress) { latest = p.Done }}
	for b.Loop() {
		if _, err := plan.Solve(b.Context(), options); err != nil {
			b.Fatal(err)
		}
		total += latest
	}
	b.ReportMetric(float64(total)/b.Elapsed().Seconds(), "firings/s")
}

func BenchmarkAutoscaling(b *testing.B) {
	countFirings(b, srntest.Example(b, "autoscaling", "response_time", "queue_length", "busy_vms", "idle_vms"))
}

// farm is a net of servers that fail and are mended, with a sum over all of
// them in its up, in a guard and in a rate.
func farm(servers int) string {
	var places, transitions, working []string
	for i := range servers {
		places = append(places, fmt.Sprintf("ok%d: 1, down%[1]d: 0", i))
		working = append(working, fmt.Sprint("ok", i))
		transitions = append(transitions,
			fmt.Sprintf("  fail%d: {in: ok%[1]d, out: down%[1]d, delay: 9}", i),
			fmt.Sprintf("  mend%d: {in: down%[1]d, out: ok%[1]d, delay: {dist: uniform, min: 0.5, max: 1.5}}", i))
	}
	sum := strings.Join(working, " + ")
	return fmt.Sprintf("places: {%s}\nup: %s >= %d\ntransitions:\n%s\n  job: {rate: (%[2]s) / %[5]d, guard: %[2]s > 0}",
		strings.Join(places, ", "), sum, servers*9/10, strings.Join(transitions, "\n"), servers)
}

func BenchmarkNetSize(b *testing.B) {
	for _, servers := range []int{10, 100, 400} {
		b.Run(fmt.Sprint(2*servers, "places"), func(b *testing.B) {
			plan, err := srntest.Prepare(farm(servers), "net.availability", "throughput(job)")
			require.NoError(b, err)
			countFirings(b, plan)
		})
	}
}
