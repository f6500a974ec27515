package report

import (
	"time"

	"github.com/nines/nines/internal/report/chart"
)

// maxZoomable spans take about 3 MB.
const maxZoomable = 250_000

// zoomData is what timeline.js needs to draw any stretch of the timeline.
type zoomData struct {
	Columns    int `json:"columns"`
	LaneHeight int `json:"laneHeight"`
	MinHeight  int `json:"minHeight"`
	ScaleMarks int `json:"scaleMarks"`
	// StartMS is the Unix time of the start, or 0 if it has none.
	StartMS int64 `json:"startMS"`
	// Times are whole ticks.
	TickSeconds float64     `json:"tickSeconds"`
	Length      int64       `json:"length"`
	Layers      []zoomLayer `json:"layers"`
}

// zoomLayer goes with one path of the chart, in order.
type zoomLayer struct {
	// Lane counts the lanes from 0, and Kind is what its spans are.
	Lane int    `json:"lane"`
	Kind string `json:"kind"`
	// Steps leads from each end of a span to the next.
	Steps []int64 `json:"steps"`
}

var layerKinds = map[chart.Ink]string{chart.Down: "down", chart.Odd: "unexplained", chart.Measured: "expected", chart.Fault: "fault", chart.Muted: "unknown"}

// zoom returns nil if the page would be too large.
func (t timeline) zoom() *zoomData {
	tick := 100 * time.Microsecond
	for tick < time.Second && t.length/tick > 1e9 {
		tick *= 10
	}
	data := &zoomData{
		Columns: columns, LaneHeight: laneHeight, MinHeight: minHeight, ScaleMarks: scaleMarks,
		TickSeconds: tick.Seconds(), Length: int64(t.length / tick), Layers: []zoomLayer{},
	}
	if !t.start.IsZero() {
		data.StartMS = t.start.UnixMilli()
	}
	total := 0
	for i, lane := range t.lanes {
		for _, layer := range lane.layers {
			if total += len(layer.spans); total > maxZoomable {
				return nil
			}
			var steps []int64
			var last int64
			for _, span := range layer.spans {
				from, to := int64(span.From/tick), int64(span.To/tick)
				steps, last = append(steps, from-last, to-from), to
			}
			if len(steps) > 0 {
				data.Layers = append(data.Layers, zoomLayer{i, layerKinds[layer.ink], steps})
			}
		}
	}
	return data
}
