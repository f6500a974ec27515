package risk

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/uptimelog"
	"github.com/nines/nines/solver"
)

// logOf has five years of outages that come in bursts of some size, 300 hours apart on average.
func logOf(t *testing.T, seed uint64, burst int, mttr float64) *uptimelog.Log {
	random, text := rand.New(rand.NewPCG(seed, 9)), new(strings.Builder)
	text.WriteString("start,end\n")
	for at, n := 0.0, 0; at < 43_200; n++ {
		if n%burst == 0 {
			at += random.ExpFloat64() * 300 * float64(burst)
		} else {
			at += random.ExpFloat64()
		}
		end := at + random.ExpFloat64()*mttr
		fmt.Fprintf(text, "%f,%f\n", at, end)
		at = end
	}
	log, err := uptimelog.Read(t.Context(), []string{"-"}, strings.NewReader(text.String()), uptimelog.Options{TimeUnit: "h", From: "0", To: "43200"})
	require.NoError(t, err)
	return log
}

func TestALogIsComparedWithItsModel(t *testing.T) {
	const runs = 8
	scenario := parse(t, "components: {a: {mttf: 300, mttr: 1}}\nservices: {s: {up: a}}")
	count := func(burst int, mttr float64) (disagreeing, clustered int) {
		for seed := range uint64(runs) {
			result, err := Assess(t.Context(), Request{Scenario: scenario, Log: logOf(t, seed, burst, mttr), Terms: Terms{Objective: 0.995}})
			require.NoError(t, err)
			o := result.Services[0].Observed
			require.Equal(t, 60, o.Windows)
			if !o.Agrees {
				disagreeing++
			}
			if strings.Contains(strings.Join(result.Warnings, "\n"), "cluster more") {
				clustered++
			}
		}
		return disagreeing, clustered
	}
	disagreeing, clustered := count(1, 1)
	assert.LessOrEqual(t, disagreeing, 2, "a true model")
	assert.LessOrEqual(t, clustered, 2, "a true model")
	disagreeing, _ = count(1, 3)
	assert.Equal(t, runs, disagreeing, "repairs three times as long")
	_, clustered = count(4, 1)
	assert.Equal(t, runs, clustered, "bursts of four")
}

func TestAHoldoutIsNotFitted(t *testing.T) {
	options := solver.Options{Method: engine.Auto, Precision: 0.05, MaxFirings: engine.DefaultMaxFirings, MaxMemory: engine.DefaultMaxMemory}
	path := filepath.Join("..", "..", "..", "shared", "data", "outages", "github.csv")
	if _, err := os.Stat(path); err != nil {
		t.Skip("the public outage logs are not beside the checkout")
	}
	log, err := uptimelog.Read(t.Context(), []string{path}, nil, uptimelog.Options{})
	require.NoError(t, err)
	result, err := Assess(t.Context(), Request{Log: log, Holdout: 0.5, Terms: Terms{Objective: 0.99}, Solver: options})
	require.NoError(t, err)
	s := result.Services[0]
	assert.Equal(t, 26, s.Observed.Windows)
	assert.Contains(t, s.Fitted, "in the log's first")
}
