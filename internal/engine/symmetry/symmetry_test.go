package symmetry_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

// cluster writes out some nodes that share two crews.
func cluster(nodes int) string {
	var places, transitions string
	var working, idle []string
	for i := range nodes {
		places += fmt.Sprintf(", up%d: 1, down%[1]d: 0, mending%[1]d: 0", i)
		transitions += fmt.Sprintf(`
      fail%d: {in: up%[1]d, out: down%[1]d, delay: life}
      begin%[1]d: {in: [down%[1]d, crews], out: mending%[1]d}
      mend%[1]d: {in: mending%[1]d, out: [up%[1]d, crews], rate: 0.5}`, i)
		working, idle = append(working, fmt.Sprint("up", i)), append(idle, fmt.Sprint("not down", i))
	}
	return fmt.Sprintf(`version: 1
parameters: {life: 50}
models:
  m:
    type: spn
    places: {crews: 2%s}
    transitions:%s
    up: %s >= %d
    measures:
      calm: P(%s and crews > 0, 30)
      one: P(up0)
`, places, transitions, strings.Join(working, " + "), nodes-3, strings.Join(idle, " and "))
}

func solve(t *testing.T, text string, measures ...string) solver.Gradient {
	plan := verify.Must(verify.Must(scenarios.Parse("s.yaml", []byte(text), nil, nil)).Solver.Prepare(measures...))
	return verify.Must(plan.Gradient(t.Context(), solver.Options{Method: "analytic", MaxStates: 100_000}))
}

func TestTwentySixNodesAreABirthAndDeathChain(t *testing.T) {
	var down, total float64
	for failed, p := 0, 1.0; failed <= 26; failed++ {
		if total += p; failed > 3 {
			down += p
		}
		p *= float64(26-failed) / 50 / (0.5 * float64(min(failed+1, 2)))
	}
	verify.Near(t, "the unavailability", solve(t, cluster(26), "m.unavailability").Values[0].Value, down/total, 1e-12)
}

// A measure of one node keeps the net as it is written.
func TestFoldingChangesNoValueAndNoDerivative(t *testing.T) {
	measures := []string{"m.unavailability", "m.mttf", "m.calm", "m.E(crews)"}
	for edit, folds := range map[[2]string]bool{
		{"", ""}: true, {"up7, out: down7, delay: life", "up7, out: down7, delay: 2 * life"}: false, {"+ up3", "+ 2 * up3"}: false, {"and not down5", ""}: false,
	} {
		text := strings.Replace(cluster(8), edit[0], edit[1], 1)
		got, want := solve(t, text, measures...), solve(t, text, append(measures, "m.one")...)
		require.Equal(t, folds, strings.HasPrefix(got.Values[0].Method, "symmetry"), edit)
		require.NotContains(t, want.Values[0].Method, "symmetry")
		for i, measure := range measures {
			verify.Near(t, measure, got.Values[i].Value, want.Values[i].Value, 1e-9)
			verify.Near(t, measure+" by life", got.ByName(i)["life"].Derivative, want.ByName(i)["life"].Derivative, 1e-6)
		}
	}
}
