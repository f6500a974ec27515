package chart

import "slices"

// Plot is curves and bands over two axes.
type Plot struct {
	Title string
	X, Y  Axis
	// Height is 240 pixels unless given.
	Height float64
	Bands  []Band
	Series []Series
}

// Series is a curve. It is in the legend if it has a name.
type Series struct {
	Name   string
	Pen    Pen
	Points []Point
	// Marked puts a dot on each point.
	Marked bool
}

// Band is the area between two curves. It is in the legend if it has a name.
type Band struct {
	Name      string
	Ink       Ink
	Low, High []Point
}

// Chart lays the plot out.
func (p Plot) Chart() Chart {
	c := Chart{Title: p.Title, Height: p.Height}
	if c.Height == 0 {
		c.Height = 240
	}
	for _, series := range p.Series {
		if series.Name != "" {
			c.Legend = append(c.Legend, Key{Ink: series.Pen.Ink, Label: series.Name, Pen: &series.Pen})
		}
	}
	for _, band := range p.Bands {
		if band.Name != "" {
			c.Legend = append(c.Legend, Key{Ink: band.Ink, Label: band.Name, Faint: true})
		}
	}
	for _, t := range p.Y.ticks() {
		c.Margin = max(c.Margin, TextWidth(t.label)+12)
	}
	c.Draw = func(canvas *Canvas) { p.draw(canvas, 26, c.Height-AxisHeight) }
	return c
}

func (p Plot) draw(c *Canvas, top, foot float64) {
	y := func(place float64) float64 { return foot - place*(foot-top) }
	placed := func(points []Point) []Point {
		places := make([]Point, len(points))
		for i, point := range points {
			places[i] = Point{p.X.Place(point.X), y(p.Y.Place(point.Y))}
		}
		return places
	}
	c.Across(p.X, foot, foot)
	for _, t := range p.Y.ticks() {
		c.Line(Point{0, y(t.place)}, Point{1, y(t.place)}, Pen{Ink: Rule})
	}
	for _, band := range p.Bands {
		back := placed(band.High)
		slices.Reverse(back)
		c.Area(append(placed(band.Low), back...), band.Ink, true)
	}
	for _, series := range p.Series {
		points := placed(series.Points)
		c.Curve(points, series.Pen)
		for _, point := range points {
			if series.Marked {
				c.Mark(point, series.Pen)
			}
		}
	}
	c.Label(0, 11, Left, Muted, p.Y.Label)
	for _, t := range p.Y.ticks() {
		c.MarginLabel(y(t.place)+4, Muted, t.label)
	}
}
