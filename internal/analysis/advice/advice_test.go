package advice

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
)

func TestTheSinglePointOfFailureComesFirstWithItsExactSaving(t *testing.T) {
	scenario, err := scenarios.Parse("shop.yaml", []byte(`version: 1
parameters: {coverage: 0.9}
components:
  proxy: {mttf: 1000h, mttr: 2h}
  web1: {mttf: 100h, mttr: 1h}
  web2: {mttf: 100h, mttr: 1h}
services:
  shop: {up: proxy and (web1 or web2)}
  covered: {predict: proxy.availability * coverage}
`), nil, nil)
	require.NoError(t, err)
	for i, want := range []Change{
		{"epair `proxy` in 60.0 min instead of 2.00 h", (1000.0/1001 - 1000.0/1002) * (1 - 1/(101.0*101))},
		{"Raise `coverage` from 0.9 to 0.95", 0.05 * 1000 / 1002},
	} {
		changes, err := For(t.Context(), scenario.Solver, scenario.Model.Services[i])
		if err != nil || len(changes) < 2 {
			t.Fatalf("got %v, %v", changes, err)
		}
		if got := changes[0]; !strings.Contains(got.What, want.What) || math.Abs(got.Saves/want.Saves-1) > 1e-9 {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestAChangeIsListedOnceHoweverManyNamesItHas(t *testing.T) {
	scenario := verify.Must(scenarios.Parse("shop.yaml", []byte(`version: 1
parameters: {repair: 10h}
components:
  app: {mttf: 100h, ttr: {dist: lognormal, mean: repair, sd: 1h}}
services:
  shop: {up: app}
`), nil, nil))
	changes := verify.Must(For(t.Context(), scenario.Solver, scenario.Model.Services[0]))
	require.Len(t, changes, 1)
	verify.Text(t, changes[0].What, "`app` in 5.00 h instead of 10.0 h", "`app` last")
}
