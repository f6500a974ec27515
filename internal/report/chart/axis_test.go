package chart

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nines/nines/internal/testutil/verify"
)

func TestTicksAreRoundAndLieWhereTheirLabelsSay(t *testing.T) {
	for want, axis := range map[string]Axis{
		"0 0.2 0.4 0.6 0.8 1.0":   {Max: 1},
		"-5 0 5":                  {Min: -7, Max: 9},
		"0.99990 0.99995 1.00000": {Min: 0.99987, Max: 1},
		"2e-09 4e-09 6e-09":       {Min: 1e-9, Max: 7e-9},
		"0.01 1 100":              {Min: 0.005, Max: 2000, Log: true},
		"":                        {Min: 3, Max: 3},
	} {
		var labels []string
		for _, tick := range axis.ticks() {
			labels = append(labels, tick.label)
			assert.InDelta(t, axis.Place(verify.Must(strconv.ParseFloat(tick.label, 64))), tick.place, 1e-9, tick.label)
		}
		assert.Equal(t, want, strings.Join(labels, " "))
	}
}

func TestAnAxisSpansOnlyFiniteValuesAndNeverHasNoWidth(t *testing.T) {
	for _, values := range [][]float64{nil, {0}, {5, 5}, {math.NaN(), math.Inf(1), 2, 3}} {
		axis := Spanning("", values...)
		assert.True(t, axis.Min < axis.Max && axis.Max-axis.Min < 2, "%v gives %+v", values, axis)
	}
}
