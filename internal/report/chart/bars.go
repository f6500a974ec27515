package chart

import "unicode/utf8"

// Bar is a row of Bars. Low and High bound an interval, if they differ.
type Bar struct {
	Name, Text       string
	Ink              Ink
	Value, Low, High float64
}

// Bars compares amounts from 0. Each name stands over its bar, so that long ones
// fit a phone.
func Bars(title string, axis Axis, bars []Bar) Chart {
	const row = 32
	foot := float64(row*len(bars) + 4)
	return Chart{Title: title, Height: foot + AxisHeight, Draw: func(c *Canvas) {
		c.Across(axis, 0, foot)
		for i, b := range bars {
			top := float64(row * i)
			c.Label(0.002, top+13, Left, Text, Shorten(b.Name, maxRowLabel-utf8.RuneCountInString(b.Text)-2)+": "+b.Text)
			c.Box(0, top+18, axis.Place(b.Value), 10, b.Ink, false)
			if b.Low != b.High {
				c.Line(Point{axis.Place(b.Low), top + 23}, Point{axis.Place(b.High), top + 23}, Pen{Ink: Text, Width: 2})
			}
		}
	}}
}

// maxRowLabel is as many letters as a phone shows in a row.
const maxRowLabel = 46

// Shorten takes the middle out of a text that has over some letters.
func Shorten(text string, letters int) string {
	runes, letters := []rune(text), max(letters, 12)
	if len(runes) <= letters {
		return text
	}
	return string(runes[:letters/2]) + "…" + string(runes[len(runes)-(letters-1)/2:])
}
