package verify

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestIsNear(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for _, c := range []struct {
		got, want float64
		near      bool
	}{
		{1.009, 1, true}, {1.011, 1, false}, {-1.009, -1, true},
		{0, 0, true}, {1e-300, 0, false},
		{inf, inf, true}, {1e300, inf, false}, {-inf, inf, false}, {inf, 1, false},
		{nan, 1, false}, {1, nan, false}, {nan, nan, false},
	} {
		assert.Equal(t, c.near, IsNear(c.got, c.want, 0.01), "%g against %g", c.got, c.want)
	}
}
