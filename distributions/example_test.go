package distributions_test

import (
	"fmt"
	"math/rand/v2"

	"github.com/nines/nines/distributions"
)

func Example() {
	life := distributions.Weibull{Shape: 2, Scale: 1000}
	fmt.Printf("mean %.0f h, median %.0f h, survives 500 h with probability %.3f\n", life.Mean(), life.Quantile(0.5), life.Survival(500))
	fmt.Printf("one draw: %.0f h\n", life.Sample(rand.New(rand.NewPCG(1, 2))))
	// Output:
	// mean 886 h, median 833 h, survives 500 h with probability 0.779
	// one draw: 770 h
}

// delayed is a repair that starts only after a fixed wait.
type delayed struct {
	distributions.Exponential
	wait float64
}

func (d delayed) Mean() float64               { return d.wait + d.Exponential.Mean() }
func (d delayed) CDF(t float64) float64       { return d.Exponential.CDF(t - d.wait) }
func (d delayed) Survival(t float64) float64  { return d.Exponential.Survival(t - d.wait) }
func (d delayed) Quantile(p float64) float64  { return d.wait + d.Exponential.Quantile(p) }
func (d delayed) Sample(r *rand.Rand) float64 { return d.wait + d.Exponential.Sample(r) }

// A program supplies its own distribution by giving a type the six methods.
func ExampleDistribution() {
	hours := delayed{distributions.Exponential{Scale: 2}, 0.5}
	minutes := distributions.Scale(hours, 60)
	fmt.Println(minutes.Mean(), minutes.Variance(), minutes.Quantile(0), minutes.CDF(30))
	// Output: 150 14400 30 0
}
