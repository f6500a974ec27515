package stats

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/internal/testutil/verify"
)

func TestStudentQuantileIsCloseToGonums(t *testing.T) {
	for _, alpha := range []float64{0.5, 0.2, 0.05, 0.002, 1e-6} {
		for freedom := 1; freedom < 200; freedom++ {
			want := -distuv.StudentsT{Sigma: 1, Nu: float64(freedom)}.Quantile(alpha / 2)
			if got := StudentQuantile(alpha, freedom); !verify.IsNear(got, want, 3e-4) {
				t.Fatalf("alpha %v, %d degrees of freedom: got %v, want %v", alpha, freedom, got, want)
			}
		}
	}
}

// A random walk that is tested after every step must leave the sequential
// bounds no more often than a single test leaves the plain ones.
func TestSequentialLevelHoldsUnderRepeatedTests(t *testing.T) {
	const walks, steps = 1000, 1000
	var bound [steps + 1]float64
	for n := 1; n <= steps; n++ {
		bound[n] = NormalQuantile(SequentialAlpha(0.05, n)) * math.Sqrt(float64(n))
	}
	random, crossed := rand.New(rand.NewPCG(3, 4)), 0
	for range walks {
		for n, sum := 1, 0.0; n <= steps; n++ {
			if sum += random.NormFloat64(); math.Abs(sum) > bound[n] {
				crossed++
				break
			}
		}
	}
	if crossed > walks/20 || crossed < walks/100 {
		t.Errorf("%d of %d walks crossed, want a little under 5%%", crossed, walks)
	}
}
