package solver_test

import (
	"context"
	"fmt"
	"log"

	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

const pair = `
version: 1
components:
  db1: {mttf: 999h, mttr: 1h}
  db2: {mttf: 999h, mttr: 1h}
services:
  shop: {up: db1 or db2}
`

// Solve a measure, change a parameter, and differentiate.
func Example() {
	scenario, err := scenarios.Parse("shop.yaml", []byte(pair), nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	solution, err := scenario.Solver.Solve(ctx, solver.Options{}, "shop.unavailability")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("as written: %.3g\n", solution.Values[0].Value)

	plan, err := scenario.Solver.Prepare("shop.unavailability")
	if err != nil {
		log.Fatal(err)
	}
	gradient, err := plan.Gradient(ctx, solver.Options{Set: map[string]float64{"db1.mttf": 99}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("with a worse db1: %.3g\n", gradient.Values[0].Value)
	fmt.Printf("per hour of its repair: %.3g\n", gradient.ByName(0)["db1.mttr"].Derivative)
	// Output:
	// as written: 1e-06
	// with a worse db1: 1e-05
	// per hour of its repair: 9.9e-06
}
