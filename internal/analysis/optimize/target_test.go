package optimize_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/report/chart"
)

var (
	runs  = flag.Int("runs", 50, "runs behind each time-to-target curve")
	plots = flag.String("plots", "", "a directory for the time-to-target plots")
)

// TestStudyTimeToTarget repeats the benchmark of Matos 2016, table 5.25: one drawn
// problem of each size, searched without polish until within 5% of its optimum. Time
// is counted in model solutions, which do not depend on the machine. A run that
// misses the target is censored, so its curve ends below 1.
func TestStudyTimeToTarget(t *testing.T) {
	needsStudy(t)
	for providers := 100; providers <= 500; providers += 100 {
		s := drawnMashup(0, providers)
		plot := chart.Plot{
			Title: fmt.Sprintf("Time to target, %d providers", providers), Height: 300,
			X: chart.Axis{Min: 100, Max: 1e6, Log: true, Label: "model solutions"}, Y: chart.Axis{Max: 1, Label: "share of runs at the target"},
		}
		for i, arm := range []optimize.Settings{
			{Method: optimize.GRASP, Greediness: 0.9},
			{Method: optimize.SensitiveGRASP, Greediness: 0.9},
			{Method: optimize.SensitiveGRASP, Greediness: 0.95},
		} {
			arm.Iterations, arm.Target = 1000, new(1.05*minTheta(s))
			var times []float64
			for seed := range *runs {
				if r := search(t, s, uint64(seed), arm); r.Ending == optimize.TargetReached {
					times = append(times, float64(r.Solutions))
				}
			}
			slices.Sort(times)
			curve := chart.Series{Name: fmt.Sprint(arm.Method, " at ", arm.Greediness), Pen: chart.Pen{Ink: chart.Palette[i]}, Marked: true}
			for k, time := range times {
				curve.Points = append(curve.Points, chart.Point{X: time, Y: (float64(k) + 0.5) / float64(*runs)})
				plot.X.Min, plot.X.Max = min(plot.X.Min, time), max(plot.X.Max, time)
			}
			plot.Series = append(plot.Series, curve)
			median := "not reached"
			if len(times) > *runs/2 {
				median = fmt.Sprint(times[*runs/2])
			}
			t.Logf("%d providers, %s: %d of %d runs at the target, median %s", providers, curve.Name, len(times), *runs, median)
		}
		if *plots != "" {
			require.NoError(t, os.WriteFile(filepath.Join(*plots, fmt.Sprintf("target-%d.svg", providers)), []byte(plot.Chart().SVG()), 0o644))
		}
	}
}
