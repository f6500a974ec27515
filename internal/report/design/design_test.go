package design

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/solver"
)

// unevenSweep has an exact point, a simulated one, a failed one, and one that was never reached.
func unevenSweep() Sweep {
	choice := optimize.Choice{Name: "n", Parameters: []string{"n"}}
	rows := []optimize.Row{
		{Values: []solver.Value{{Value: 0.5}}, Requirements: solver.NotMet},
		{Values: []solver.Value{{Value: 0.75, Simulated: true, Low: 0.7, High: 0.8}}, Requirements: solver.Met},
		{Err: errors.New("=too large")},
		{},
	}
	for i := range rows {
		rows[i].Picked = []optimize.Option{{Values: []float64{float64(i + 1)}}}
		choice.Options = append(choice.Options, rows[i].Picked[0])
	}
	return Sweep{Grid: &optimize.Grid{Choices: []optimize.Choice{choice}, Rows: rows}, Measures: []string{"y"}}
}

func TestASweepKeepsItsColumnsWhateverEachPointGave(t *testing.T) {
	var text, csv strings.Builder
	s := unevenSweep()
	s.WriteText(&text)
	assert.Equal(t, `n  y (95% interval)   requirements
1  0.5                not met
2  0.75 (0.7 to 0.8)  met
3  -                  -  =too large
`, text.String())

	require.NoError(t, s.WriteCSV(&csv))
	assert.Equal(t, "n,y,y low,y high,requirements,error\n1,0.5,,,not_met,\n2,0.75,0.7,0.8,met,\n3,,,,,'=too large\n", csv.String())

	document := s.Document(1)
	assert.True(t, document.Interrupted)
	assert.Len(t, document.Points, 3)
}

func TestAvailabilitiesAreDrawnByTheirComplementsWhenThoseShowMore(t *testing.T) {
	for _, test := range []struct {
		complements []float64
		label       string
		log         bool
	}{
		{[]float64{0.1, 0.01}, "up", false},
		{[]float64{0.1, 1e-9}, "1 - up", true},
		{[]float64{2e-20, 1e-20}, "1 - up", false},
		{[]float64{0.1, 0}, "up", false},
	} {
		var values []solver.Value
		for _, complement := range test.complements {
			values = append(values, solver.Value{Value: 1 - complement, Complement: complement, IsProbability: true})
		}
		s := newScale("up", values)
		assert.Equal(t, test.label, s.Label, "%v", test.complements)
		assert.Equal(t, test.log, s.Log, "%v", test.complements)
		assert.Greater(t, math.Abs(s.Place(s.of(values[0]))-s.Place(s.of(values[1]))), 0.5, "%v", test.complements)
	}
}

func TestACurveBreaksWhereItHasNoFiniteValue(t *testing.T) {
	var plot chart.Plot
	finite, infinite := &solver.Value{Value: 1}, &solver.Value{Value: math.Inf(1)}
	addCurve(&plot, scale{}, "y", chart.Pen{}, []reading{{6, finite}, {1, finite}, {2, finite}, {3, nil}, {4, finite}, {5, infinite}})
	var lengths []int
	for _, series := range plot.Series {
		lengths = append(lengths, len(series.Points))
	}
	assert.Equal(t, []int{2, 1, 1}, lengths)
}
