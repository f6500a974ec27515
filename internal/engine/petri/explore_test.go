package petri_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/petri"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

// inspect visits the net of an example, with one parameter set.
func inspect(t testing.TB, example, net, set string, visit func(*petri.Model, []float64, *engine.Options) error) {
	t.Helper()
	file, err := scenarios.FindExample(example)
	require.NoError(t, err)
	s, err := scenarios.Parse("net.yaml", file.Source, nil, []string{set})
	require.NoError(t, err)
	_, err = s.Solver.Inspect(t.Context(), net, solver.Options{}, func(m engine.Model, inputs []float64, options *engine.Options) error {
		return visit(m.(*petri.Model), inputs, options)
	})
	require.NoError(t, err)
}

func checkSize(t testing.TB, example, net, set string, want int) {
	inspect(t, example, net, set, func(m *petri.Model, inputs []float64, options *engine.Options) error {
		states, err := m.Explore(t.Context(), inputs, options)
		if states != want {
			t.Errorf("%s with %s has %d states, want %d", example, set, states, want)
		}
		return err
	})
}

func TestStateSpaceSizes(t *testing.T) {
	checkSize(t, "kanban", "kanban", "cards=1", 160)
	checkSize(t, "kanban", "kanban", "cards=3", 58_400)
	checkSize(t, "workstation-cluster", "cluster", "n=2", 276)
	checkSize(t, "workstation-cluster", "cluster", "n=64", 151_060)
}

func TestInvariants(t *testing.T) {
	for _, test := range []struct {
		example, net, set     string
		invariants, uncovered []string
	}{
		{"eucabomber", "testbed", "required_vms=2", []string{
			"ready1 + starting1 + running1 + failed1 = 4", "ready2 + starting2 + running2 + failed2 = 4",
			"requested + starting1 + running1 + starting2 + running2 = 2",
		}, nil},
		{"autoscaling", "cloud", "cloud.t_send=1", []string{"buffer + queue = 100", "idle + busy + pool = 7", "monitor = 1"},
			[]string{"sending", "arrived", "replying", "collecting", "checking", "deciding", "starting"}},
	} {
		inspect(t, test.example, test.net, test.set, func(m *petri.Model, inputs []float64, _ *engine.Options) error {
			c, err := m.Conservation(inputs)
			var got []string
			for _, invariant := range c.Invariants {
				got = append(got, fmt.Sprint(invariant))
			}
			if slices.Sort(got); !slices.Equal(got, test.invariants) || !slices.Equal(c.Uncovered, test.uncovered) || c.Partial {
				t.Errorf("%s: got %q, with %q uncovered", test.example, got, c.Uncovered)
			}
			return err
		})
	}
}

func BenchmarkExploreKanban(b *testing.B) {
	for b.Loop() {
		checkSize(b, "kanban", "kanban", "cards=5", 2_546_432)
	}
}

func BenchmarkExploreCluster(b *testing.B) {
	for b.Loop() {
		checkSize(b, "workstation-cluster", "cluster", "n=256", 2_373_652)
	}
}
