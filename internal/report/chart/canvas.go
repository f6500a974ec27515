package chart

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Canvas is what a Chart draws on. Its y is in pixels, from the top.
type Canvas struct {
	out           strings.Builder
	inPage, fluid bool
	scale, height float64
}

// Point is a place on a canvas, or a pair of values.
type Point struct{ X, Y float64 }

// Anchor says which part of a label lies at its x.
type Anchor string

// The anchors.
const (
	Left   Anchor = "start"
	Centre Anchor = "middle"
	Right  Anchor = "end"
)

// Pen says how a line is drawn. It is 1 pixel wide unless Width says otherwise.
type Pen struct {
	Ink    Ink
	Width  float64
	Dashed bool
	// Style, from 1, is a dash pattern with a marker, so that curves differ without colour.
	Style int
}

// styles go from wide to narrow, so that a curve that lies on an earlier one leaves it in sight.
var styles = []struct{ dashes, marker string }{
	{"", "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0"},
	{"9 5", "M-3.5-3.5h7v7h-7z"},
	{"2 4", "M0-4 4 3H-4z"},
	{"10 4 2 4", "M0-4 4 0 0 4-4 0z"},
	{"4 3", "M-4-4 4 4M-4 4 4-4"},
	{"14 3 2 3 2 3", "M-5 0H5M0-5V5"},
}

// NthPen is the pen of one of several curves, counted from 0 up to the Palette's length.
func NthPen(n int) Pen { return Pen{Ink: Palette[n], Width: 2, Style: n + 1} }

// fluidUnits is the width of a fluid chart to its paths, which cannot be given
// in percentages.
const fluidUnits = 1000

// Label writes text with its baseline at y.
func (c *Canvas) Label(x, y float64, anchor Anchor, ink Ink, text string) {
	c.printf(`<text x="%s" y="%s" text-anchor="%s" %s>%s</text>`, c.x(x), short(y), anchor, c.paint("fill", ink), escape(text))
}

// Line draws a straight line.
func (c *Canvas) Line(from, to Point, pen Pen) {
	c.printf(`<line x1="%s" y1="%s" x2="%s" y2="%s" %s/>`, c.x(from.X), short(from.Y), c.x(to.X), short(to.Y), c.pen(pen))
}

// Box fills a rectangle.
func (c *Canvas) Box(x, y, width, height float64, ink Ink, faint bool) {
	c.printf(`<rect x="%s" y="%s" width="%s" height="%s" opacity="%g" %s/>`, c.x(x), short(y), c.x(width), short(height), opacity(faint), c.paint("fill", ink))
}

// Frame draws a rectangle with round corners, which hides what lies under it.
func (c *Canvas) Frame(x, y, width, height, radius float64, pen Pen) {
	shape := fmt.Sprintf(`<rect x="%s" y="%s" width="%s" height="%s" rx="%s"`, c.x(x), short(y), c.x(width), short(height), short(radius))
	c.printf(`%s %s/>%s fill="none" %s/>`, shape, c.paint("fill", Paper), shape, c.pen(pen))
}

// Dot draws a disc.
func (c *Canvas) Dot(at Point, radius float64, ink Ink) {
	c.printf(`<circle cx="%s" cy="%s" r="%s" %s/>`, c.x(at.X), short(at.Y), short(radius), c.paint("fill", ink))
}

// Mark draws a pen's marker, or a dot if it has none.
func (c *Canvas) Mark(at Point, pen Pen) {
	if pen.Style == 0 {
		c.Dot(at, 3, pen.Ink)
		return
	}
	c.printf(`<svg x="%s" y="%s" overflow="visible"><path d="%s" fill="none" stroke-width="1.3" %s/></svg>`,
		c.x(at.X), short(at.Y), styles[pen.Style-1].marker, c.paint("stroke", pen.Ink))
}

// MarginLabel writes text that ends just left of the chart, in its Margin.
func (c *Canvas) MarginLabel(y float64, ink Ink, text string) {
	c.printf(`<text x="-8" y="%s" text-anchor="end" %s>%s</text>`, short(y), c.paint("fill", ink), escape(text))
}

// Cell fills a square to a depth from 0 to 1, with a text for the pointer.
func (c *Canvas) Cell(x, y, size float64, ink Ink, depth float64, tip string) {
	c.printf(`<rect x="%s" y="%s" width="%s" height="%[3]s" opacity="%s" %s><title>%s</title></rect>`,
		c.x(x), short(y), short(size), short(depth), c.paint("fill", ink), escape(tip))
}

// key draws what a legend shows for an entry, keyWidth wide and about y.
func (c *Canvas) key(k Key, x, y float64) {
	if k.Pen == nil {
		c.Box(x+keyWidth-12, y-6, 12, 12, k.Ink, k.Faint)
		return
	}
	c.Line(Point{x, y}, Point{x + keyWidth, y}, *k.Pen)
	if k.Pen.Style > 0 {
		c.Mark(Point{x + keyWidth/2, y}, *k.Pen)
	}
}

const keyWidth = 34

// Curve joins points with straight lines.
func (c *Canvas) Curve(points []Point, pen Pen) {
	c.path(points, `fill="none" stroke-linejoin="round" `+c.pen(pen))
}

// Area fills the shape that points enclose.
func (c *Canvas) Area(points []Point, ink Ink, faint bool) {
	c.path(points, fmt.Sprintf(`opacity="%g" %s`, opacity(faint), c.paint("fill", ink)))
}

func (c *Canvas) path(points []Point, style string) {
	scale := c.scale
	if c.fluid {
		scale = fluidUnits
		c.printf(`<svg viewBox="0 0 %d %s" preserveAspectRatio="none">`, fluidUnits, short(c.height))
		style += ` vector-effect="non-scaling-stroke"`
		defer c.printf(`</svg>`)
	}
	c.printf(`<path d="`)
	for i, p := range points {
		switch x, y := short(p.X*scale), short(p.Y); {
		case i == 0:
			c.printf("M%s %s", x, y)
		case p.Y == points[i-1].Y:
			c.printf("H%s", x)
		case p.X == points[i-1].X:
			c.printf("V%s", y)
		default:
			c.printf("L%s %s", x, y)
		}
	}
	c.printf(`" %s/>`, style)
}

func (c *Canvas) printf(format string, args ...any) { fmt.Fprintf(&c.out, format, args...) }

func (c *Canvas) x(x float64) string {
	if c.fluid {
		return short(x*c.scale) + "%"
	}
	return short(x * c.scale)
}

func (c *Canvas) paint(property string, ink Ink) string {
	if c.inPage {
		return fmt.Sprintf(`style="%s:var(--%s)"`, property, ink.name)
	}
	return fmt.Sprintf(`%s="%s"`, property, ink.onWhite)
}

func (c *Canvas) pen(pen Pen) string {
	style := c.paint("stroke", pen.Ink)
	if pen.Width > 0 {
		style += ` stroke-width="` + short(pen.Width) + `"`
	}
	if pen.Dashed {
		style += ` stroke-dasharray="5 4"`
	} else if pen.Style > 1 {
		style += ` stroke-dasharray="` + styles[pen.Style-1].dashes + `"`
	}
	return style
}

func short(x float64) string { return strconv.FormatFloat(math.Round(x*100)/100, 'f', -1, 64) }
