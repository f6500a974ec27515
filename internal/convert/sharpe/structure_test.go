package sharpe_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	. "github.com/nines/nines/internal/convert/converttest"
	"github.com/nines/nines/scenarios"
)

func TestBlocksAndFaultTrees(t *testing.T) {
	p, m := math.Exp(-0.5), math.Exp(-1) // of a processor and a memory, at the time 10
	twoOfThree := func(x float64) float64 { return 3*x*x - 2*x*x*x }
	Expect(t, Load(t, "testdata/structures.sharpe"), 1e-9, map[string]float64{
		"any_memory":   1 - (1-(1-p)*(1-p))*(1-(1-m)*(1-m)*(1-m)),
		"two_memories": 1 - (1-(1-p)*(1-p))*twoOfThree(m),
		"as_tree":      1 - (1-(1-p)*(1-p))*twoOfThree(m),
		"life":         2/(0.05+0.3) - 1/(0.1+0.3),
		"shared":       0.1 + 0.9*0.25*0.25,
		"copied":       twoOfThree(1 - 0.9*0.75),
		"early":        0.25 * -math.Expm1(-4) * 0.75,
	})
}

func TestStructuresThatAreRefused(t *testing.T) {
	ExpectRefusals(t, "structures.sharpe", nil, []Refusal{
		{"comp proc exp(lambda_p)", "comp proc weibull(1, 2)", "distributions that are supported"},
		{"parallel procs proc proc", "parallel procs proc prok", `"prok"`},
		{"parallel procs proc proc", "and procs proc proc", "comp, series, parallel, kofn"},
		{"parallel procs proc proc", "parallel proc proc proc", "defined twice"},
		{"kofn mems k, 3, mem", "kofn mems k 3 mem", "write kofn NAME k, n,"},
		{"kofn vote 2, 3, branch", "kofn vote 2, 3, branch branch", "n = 3, and 2 inputs"},
		{"kofn vote 2, 3, branch", "kofn vote 2, 1e9, branch", "more than 50000 elements"},
		{"mean(system; 3)", "sysprob(system; 3)", "in which proc is exp"},
		{"mean(system; 3)", "mean(system)", "takes 1 arguments"},
		{"sysprob(power)", "mean(power)", "mean is not supported"},
		{"sysprob(power)", "sysprob(nothing)", "no block or ftree"},
	})
	_, err := scenarios.Load(Save(t, "empty.sharpe", "block b\nend\n"), nil)
	assert.ErrorContains(t, err, "is empty")
}
