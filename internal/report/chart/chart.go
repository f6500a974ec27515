// Package chart draws figures as SVG.
//
// A figure in a page takes the page's width and colours while its text keeps its
// size, so one file reads well on a phone, in the dark and in print. Plotting
// libraries fix all three when they draw, which is why none is used.
package chart

import (
	"fmt"
	"html/template"
	"strings"
	"unicode/utf8"
)

// Ink is a colour, named for what it shows. The page's style sheet has a
// variable for each.
type Ink struct{ name, onWhite string }

// The inks. They stay apart for the common kinds of colour blindness.
var (
	Text     = Ink{"text", "#1c2126"}
	Muted    = Ink{"muted", "#5d6772"}
	Rule     = Ink{"rule", "#d5dae0"}
	Paper    = Ink{"paper", "#ffffff"}
	Shade    = Ink{"shade", "#f1f3f5"}
	Measured = Ink{"measured", "#0b66b3"}
	Model    = Ink{"model", "#13795b"}
	Down     = Ink{"down", "#c8372d"}
	Fault    = Ink{"fault", "#c98500"}
	Odd      = Ink{"odd", "#7b3fbf"}
)

// Palette is for series that have no meaning but their order.
var Palette = []Ink{Measured, Down, Model, Fault, Odd, Muted}

// Key is an entry of a legend.
type Key struct {
	Ink   Ink
	Label string
	// Faint marks the key of a band.
	Faint bool
	// Pen is that of a curve, and nil for an area.
	Pen *Pen
}

// Chart is a figure that can be drawn in a page, or as a file of its own.
type Chart struct {
	Title  string
	Legend []Key
	Height float64
	// Width is 0 for a chart that takes the width it is given. Its x runs from 0
	// to 1; any other chart's is in pixels.
	Width float64
	// Margin is the room on the left for MarginLabel, in pixels.
	Margin float64
	Draw   func(*Canvas)
}

// HTML returns the chart as a figure of a page.
func (c Chart) HTML() template.HTML {
	return template.HTML(fmt.Sprintf(`<figure><figcaption>%s</figcaption>%s%s</figure>`, escape(c.Title), c.LegendHTML(), c.BareHTML()))
}

// LegendHTML returns the legend alone.
func (c Chart) LegendHTML() template.HTML {
	if len(c.Legend) == 0 {
		return ""
	}
	canvas := &Canvas{inPage: true, scale: 1}
	canvas.printf(`<div class="legend">`)
	for _, key := range c.Legend {
		if key.Pen == nil {
			canvas.printf(`<span><i style="background:var(--%s);opacity:%g"></i>`, key.Ink.name, opacity(key.Faint))
		} else {
			canvas.printf(`<span><svg width="%d" height="12" aria-hidden="true">`, keyWidth)
			canvas.key(key, 0, 6)
			canvas.printf(`</svg>`)
		}
		canvas.printf(`%s</span> `, escape(key.Label))
	}
	return template.HTML(canvas.out.String() + `</div>`)
}

// BareHTML returns the drawing alone.
func (c Chart) BareHTML() template.HTML {
	canvas := &Canvas{inPage: true, scale: 1, height: c.Height}
	size := fmt.Sprintf(`class="fixed" viewBox="0 0 %.0f %.0f" width="%.0[1]f" style="min-width:%.0[3]fpx"`, c.Width, c.Height, c.Width*0.7)
	if c.Width == 0 {
		canvas.fluid, canvas.scale = true, 100
		size = fmt.Sprintf(`width="100%%" height="%.0f"`, c.Height)
	}
	canvas.printf(`<div class="plot" style="padding-left:%.0fpx"><svg role="img" aria-label="%s" %s>`, c.Margin, escape(c.Title), size)
	c.Draw(canvas)
	return template.HTML(canvas.out.String() + `</svg></div>`)
}

// SVG returns the chart as a file, on white, with plain attributes that any
// editor or converter reads. It has no heading, since a paper gives it a caption.
func (c Chart) SVG() string { return SVG([]Chart{c}) }

// SVG returns one or more charts as one file. Each of several has its title over it.
func SVG(charts []Chart) string {
	const margin, titleRow = 12.0, 28.0
	page := &Canvas{scale: 1}
	var width, y float64
	for _, c := range charts {
		if len(charts) > 1 {
			page.Label(0, y+16, Left, Text, c.Title)
			y, width = y+titleRow, max(width, TextWidth(c.Title))
		}
		body, w, h := c.inFile()
		page.printf(`<g transform="translate(%s %s)">%s</g>`, short(c.Margin), short(y), body)
		width, y = max(width, c.Margin+w), y+h
	}
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%.0[1]f" height="%.0[2]f" viewBox="0 0 %.0[1]f %.0[2]f" font-family="Helvetica, Arial, sans-serif" font-size="12">`+
		`<title>%[3]s</title><rect width="%.0[1]f" height="%.0[2]f" fill="#ffffff"/><g transform="translate(%.0[4]f %.0[4]f)">%[5]s</g></svg>`+"\n",
		width+2*margin, y+2*margin, escape(charts[0].Title), margin, &page.out)
}

// inFile draws the chart with its legend under it.
func (c Chart) inFile() (body string, width, height float64) {
	const fluidWidth, legendRow = 720.0, 20.0
	canvas, width := &Canvas{scale: 1, height: c.Height}, c.Width
	if width == 0 {
		canvas.scale, width = fluidWidth, fluidWidth
	}
	c.Draw(canvas)
	canvas.scale = 1
	x, y := 0.0, c.Height
	for _, key := range c.Legend {
		length := keyWidth + 20 + TextWidth(key.Label)
		if x == 0 || x+length > width {
			x, y = 0, y+legendRow
		}
		canvas.key(key, x, y-4)
		canvas.Label(x+keyWidth+5, y, Left, Text, key.Label)
		x, width = x+length, max(width, length)
	}
	return canvas.out.String(), width, y
}

// TextWidth is a generous guess at a label's width in pixels.
func TextWidth(text string) float64 { return 7.2 * float64(utf8.RuneCountInString(text)) }

// escape makes any text fit for HTML and XML, which has no control characters.
func escape(text string) string {
	return template.HTMLEscapeString(strings.Map(func(r rune) rune {
		if r < ' ' {
			return ' '
		}
		return r
	}, text))
}

func opacity(faint bool) float64 {
	if faint {
		return 0.22
	}
	return 1
}
