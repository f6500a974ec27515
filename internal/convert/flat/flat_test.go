package flat_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nines/nines/internal/convert/flat"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

func TestScopesBecomeOneSetOfNames(t *testing.T) {
	s := verify.Must(scenarios.Parse("f", []byte(`version: 1
parameters: {rate: 2, twice: 2 * rate}
components: {disk: {mttf: 9, mttr: 4}}
models:
  m:
    type: ctmc
    parameters: {rate: 5}
    transitions: {A -> B: rate + twice, B -> A: 1 / disk.mttr}
    up: [A]
measures: {scaled: rate * m.P(B), other: disk.availability}`), nil, []string{"rate=3"}))
	m := verify.Must(flat.Lift(t.Context(), s.Solver, s.Solver.ResolvedModels()[0], solver.Options{}))

	var constants []string
	for _, c := range m.Constants {
		constants = append(constants, c.Name+" = "+c.Value.String())
	}
	assert.Equal(t, []string{"rate = 5", "rate_2 = 3", "twice = 2 * rate_2", "disk_mttr = 4"}, constants)
	chain := m.Body.(*model.CTMC)
	failure, _ := m.Number(chain.Transitions[0].Value)
	assert.Equal(t, 11.0, failure)
	assert.Equal(t, []string{"A", "A"}, []string{chain.Initial.Name, chain.Up.String()})
	assert.Equal(t, "rate_2 * m.P(B)", m.Measures[0].Value.String())
	verify.Text(t, m.Warnings[0], "left out", "other")
}
