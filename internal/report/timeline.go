package report

import (
	"html/template"
	"math"
	"slices"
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
	scaleMarks  = 3
)

func laneFoot(i int) float64 { return float64(scaleHeight + (i+1)*lanePitch) }

// chart draws the whole timeline as one figure.
func (t timeline) chart() chart.Chart {
	return chart.Chart{Title: "Faults and outages", Height: laneFoot(len(t.lanes)-1) + 2, Legend: t.legend(), Draw: func(c *chart.Canvas) {
		t.drawScale(c, laneFoot(len(t.lanes)-1))
		for i, lane := range t.lanes {
			c.Label(0, laneFoot(i)-laneHeight-4, chart.Left, chart.Text, lane.label)
			t.drawLane(c, lane, laneFoot(i))
		}
	}}
}

// legend has the keys of what is drawn.
func (t timeline) legend() []chart.Key {
	keys := []chart.Key{
		{Ink: chart.Down, Label: "service down"}, {Ink: chart.Odd, Label: "down, against the model"}, {Ink: chart.Measured, Label: "down, by the model"},
		{Ink: chart.Fault, Label: "fault"}, {Ink: chart.Muted, Label: "unknown"},
	}
	return slices.DeleteFunc(keys, func(key chart.Key) bool {
		return !slices.ContainsFunc(t.lanes, func(l lane) bool {
			return slices.ContainsFunc(l.layers, func(l layer) bool { return l.ink == key.Ink && len(l.spans) > 0 })
		})
	})
}

func (t timeline) drawScale(c *chart.Canvas, foot float64) {
	unit, name := timeUnit(t.length.Seconds())
	for i := range scaleMarks {
		x := float64(i) / (scaleMarks - 1)
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x*t.length.Seconds()/unit, 'g', 3, 64), 64)
		c.Label(x, 12, chart.AnchorAt(x), chart.Muted, strconv.FormatFloat(rounded, 'f', -1, 64)+" "+name)
		c.Line(chart.Point{X: x, Y: 16}, chart.Point{X: x, Y: foot}, chart.Pen{Ink: chart.Rule})
	}
}

func (t timeline) drawLane(c *chart.Canvas, l lane, foot float64) {
	c.Box(0, foot-laneHeight, 1, laneHeight, chart.Shade, false)
	for _, layer := range l.layers {
		if len(layer.spans) > 0 {
			c.Area(t.outline(layer.spans, foot), layer.ink, false)
		}
	}
}

// timelineView is the timeline as a page has it: a drawing for each lane, so that
// the scale and the services stay in sight, and a sheet of paper ends between two.
type timelineView struct {
	Legend           template.HTML
	Scale            chart.Chart
	Services, Faults []chart.Chart
	Zoom             *zoomData
}

// view is nil for a run of a workload alone, which has no lane.
func (t timeline) view() *timelineView {
	if len(t.lanes) == 0 {
		return nil
	}
	v := &timelineView{
		Legend: chart.Chart{Legend: t.legend()}.LegendHTML(), Zoom: t.zoom(),
		Scale: chart.Chart{Title: "Time from the start", Height: scaleHeight, Draw: func(c *chart.Canvas) { t.drawScale(c, scaleHeight) }},
	}
	for _, l := range t.lanes {
		drawing := chart.Chart{Title: l.label, Height: laneHeight, Draw: func(c *chart.Canvas) { t.drawLane(c, l, laneHeight) }}
		if l.fault {
			v.Faults = append(v.Faults, drawing)
		} else {
			v.Services = append(v.Services, drawing)
		}
	}
	return v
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
