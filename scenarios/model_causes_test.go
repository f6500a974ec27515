package scenarios_test

import (
	"testing"

	"github.com/nines/nines/internal/convert/converttest"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

const causes = `version: 1
models:
  tree:
    type: fault_tree
    common_causes:
      pumps: {members: [a, b], probability: 0.02, beta: 0.1}
    down: a and b
  greek:
    type: fault_tree
    common_causes:
      pumps: {members: [a, b, c], probability: 0.1, mgl: [0.2, 1]}
    down: a and b and c
  diagram:
    type: rbd
    blocks: {power: {availability: 0.5}}
    common_causes:
      disks: {members: [a, b], mttf: 100h, mttr: 1h, alpha: [0.8, 0.2]}
    up: power and atleast(1, a, b)
`

func TestCommonCauses(t *testing.T) {
	s := verify.Must(scenarios.Parse("s.yaml", []byte(causes), nil, nil))
	one, both := 1.0/151, 1.0/301 // a third of a disk's failures take the other too
	converttest.Expect(t, s, 1e-13, map[string]float64{
		"tree.unavailability": 0.002 + 0.998*0.018*0.018, "greek.unavailability": 0.02 + 0.98*0.08*0.08*0.08,
		"diagram.availability": 0.5 * (1 - both) * (1 - one*one),
	})

	plan := verify.Must(s.Solver.Prepare("diagram.availability"))
	at := func(alpha2 float64) solver.Gradient {
		return verify.Must(plan.Gradient(t.Context(), solver.Options{Set: map[string]float64{"diagram.disks.alpha2": alpha2}}))
	}
	verify.Near(t, "with no common cause", at(0).Values[0].Value, 0.5*(1-1.0/101/101), 1e-13)
	verify.Near(t, "its slope", at(0).ByName(0)["diagram.disks.alpha2"].Derivative, (at(1e-7).Values[0].Value-at(0).Values[0].Value)/1e-7, 1e-5)

	for _, r := range []converttest.Refusal{
		{"beta: 0.1", "beta: 2", "from 0 to 1"}, {", beta: 0.1", "", "needs beta, mgl or alpha"}, {"[0.2, 1]", "[0.2, 1, 1]", "from 1 to 2 factors"},
		{"[a, b], mttf", "[a, power], mttf", "its own failures"}, {"[a, b], prob", "[a], prob", "from 2 to"}, {", mttr: 1h", "", "mttf and mttr"},
	} {
		_, err := scenarios.Parse("s.yaml", []byte(converttest.Edit(t, causes, r[0], r[1])), nil, nil)
		verify.Error(t, err, "s.yaml:", r[2])
	}
}
