package report

import (
	"math"
	"strconv"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/report/chart"
)

// A lane is cut into columns, and each is filled to the share of its time that
// spans cover. So a crowded lane still shows how much was down. timeline.js draws
// by the same rule when the reader zooms.
const (
	columns     = 1000
	laneHeight  = 16
	lanePitch   = 36
	minHeight   = 4
	scaleHeight = 20
	scaleMarks  = 5
)

func laneFoot(i int) float64 { return float64(scaleHeight + (i+1)*lanePitch) }

func (t timeline) chart() chart.Chart {
	return chart.Chart{
		Title:  "Faults and outages",
		Height: laneFoot(len(t.lanes)-1) + 2,
		Legend: []chart.Key{
			{Ink: chart.Down, Label: "service down"}, {Ink: chart.Odd, Label: "down, unexplained"}, {Ink: chart.Measured, Label: "expected down"},
			{Ink: chart.Fault, Label: "fault"}, {Ink: chart.Muted, Label: "unknown"},
		},
		Draw: func(c *chart.Canvas) {
			unit, name := timeUnit(t.length.Seconds())
			for i := range scaleMarks {
				x := float64(i) / (scaleMarks - 1)
				c.Label(x, 12, chart.AnchorAt(x), chart.Muted, strconv.FormatFloat(x*t.length.Seconds()/unit, 'g', 3, 64)+" "+name)
				c.Line(chart.Point{X: x, Y: 16}, chart.Point{X: x, Y: laneFoot(len(t.lanes) - 1)}, chart.Pen{Ink: chart.Rule})
			}
			for i, lane := range t.lanes {
				foot := laneFoot(i)
				c.Label(0, foot-laneHeight-4, chart.Left, chart.Text, lane.label)
				c.Box(0, foot-laneHeight, 1, laneHeight, chart.Shade, false)
				for _, layer := range lane.layers {
					if len(layer.spans) > 0 {
						c.Area(t.outline(layer.spans, foot), layer.ink, false)
					}
				}
			}
		},
	}
}

// outline returns the skyline of the columns that spans fill.
func (t timeline) outline(spans []history.Span, foot float64) []chart.Point {
	var cover [columns + 1]float64
	scale := columns / float64(t.length)
	for _, span := range spans {
		from, to := max(0, float64(span.From)*scale), min(columns, float64(span.To)*scale)
		for column := math.Floor(from); column < to; column++ {
			cover[int(column)] += min(to, column+1) - max(from, column)
		}
	}
	points := []chart.Point{{Y: foot}}
	for column, share := range cover {
		y := foot
		if share > 0 {
			y -= max(minHeight, math.Round(min(share, 1)*laneHeight))
		}
		if x, last := float64(column)/columns, points[len(points)-1].Y; y != last {
			points = append(points, chart.Point{X: x, Y: last}, chart.Point{X: x, Y: y})
		}
	}
	return points
}
