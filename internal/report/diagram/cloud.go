package diagram

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/cloud"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/report/chart"
)

// card is a box with a heading and some lines.
type card struct {
	name  string
	lines []string
	pen   chart.Pen
}

// link joins two cards, by their places in the row.
type link struct {
	from, to int
	label    string
}

// sitesChart draws a data-centre model's sites, its backup server and the links that it states.
func sitesChart(title string, body *cloud.Datacenters, textOf numberText) chart.Chart {
	var cards []card
	var facilities []cloud.Facility
	add := func(f cloud.Facility, pen chart.Pen, lines ...string) {
		if at := f.Coordinates; at != nil {
			lines = append(lines, fmt.Sprintf("at %.2f°, %.2f°", at.Latitude, at.Longitude))
		}
		if f.Disaster.TTF.Given() {
			lines = append(lines, "subject to disasters")
		}
		cards, facilities = append(cards, card{f.Name, lines, pen}), append(facilities, f)
	}
	for _, site := range body.Sites {
		add(site.Facility, solid, "servers: "+textOf(site.Servers), "VMs on each: "+textOf(site.Slots))
	}
	if body.Backup != nil {
		add(*body.Backup, elided, "holds the VM images")
	}
	var links []link
	for from, f := range facilities {
		for _, l := range f.Links {
			label := textOf(l.Km) + " km"
			if l.Rate != nil {
				label = textOf(l.Rate) + " MB/s"
			}
			if to := slices.IndexFunc(facilities, func(other cloud.Facility) bool { return other.Name == l.To.Name }); to >= 0 {
				links = append(links, link{min(from, to), max(from, to), f.Name + "–" + l.To.Name + ": " + label})
			}
		}
	}
	if required := body.VMs.Required; required != nil {
		title += "; VMs required: " + textOf(required)
	}
	return cardsChart(title, cards, links)
}

func poolsChart(title string, body *cloud.Pools, textOf numberText) chart.Chart {
	var cards []card
	var links []link
	for i, pool := range []*cloud.Pool{&body.Hot, body.Warm, body.Cold} {
		if pool == nil {
			continue
		}
		name := []string{"hot", "warm", "cold"}[i]
		if cards = append(cards, card{name + " pool", []string{"machines: " + textOf(pool.Machines)}, solid}); i > 0 {
			links = append(links, link{0, len(cards) - 1, name + " machines stand in"})
		}
	}
	return cardsChart(title, cards, links)
}

// numberText writes a number of things, which is 1 unless given.
type numberText func(*expr.Node) string

// numbersIn writes a parameter as its value, where a model or its file gives a plain one.
func numbersIn(file *model.File, owner string) numberText {
	values := map[string]*expr.Node{}
	for _, p := range file.Parameters {
		values[p.Name] = p.Value
	}
	for _, m := range file.Models {
		for _, p := range m.Parameters {
			values[m.Name+"."+p.Name] = p.Value
		}
	}
	for _, override := range file.Overrides {
		values[strings.ReplaceAll(override.Name, "`", "")] = override.Value
	}
	return func(n *expr.Node) string {
		if n == nil {
			return "1"
		}
		if value := cmp.Or(values[owner+"."+n.Ident()], values[n.Ident()]); n.Op == expr.Name && value != nil && value.Op == expr.Number {
			return value.String()
		}
		return n.String()
	}
}

// cardsChart puts cards in a row, and each link on a level of its own under them.
func cardsChart(title string, cards []card, links []link) chart.Chart {
	const lineHeight, level, space = 16.0, 24.0, 24.0
	width, height := 90.0, 0.0
	for _, card := range cards {
		for _, text := range append([]string{card.name}, card.lines...) {
			width = max(width, chart.TextWidth(clip(text))+20)
		}
		height = max(height, lineHeight*float64(len(card.lines)+2))
	}
	left := func(i int) float64 { return 2 + float64(i)*(width+space) }
	// A card's links leave it at different places.
	port := func(card, nth int) float64 { return left(card) + width*float64(nth+1)/float64(len(links)+1) }
	var labels float64 // they stand clear of all the lines
	for i, l := range links {
		labels = max(labels, port(l.to, i)+10)
	}
	whole := left(len(cards))
	for _, l := range links {
		whole = max(whole, labels+chart.TextWidth(l.label))
	}
	return chart.Chart{Title: title, Width: whole, Height: height + 12 + level*float64(len(links)), Draw: func(c *chart.Canvas) {
		for i, l := range links {
			y, from, to := height+2+level*float64(i+1), port(l.from, i), port(l.to, i)
			c.Curve([]chart.Point{{X: from, Y: height}, {X: from, Y: y}, {X: to, Y: y}, {X: to, Y: height}}, wire)
			c.Label(labels, y+4, chart.Left, chart.Text, l.label)
		}
		for i, card := range cards {
			c.Frame(left(i), 2, width, height, 4, card.pen)
			c.Label(left(i)+width/2, 6+lineHeight, chart.Centre, chart.Text, clip(card.name))
			for j, text := range card.lines {
				c.Label(left(i)+width/2, 8+lineHeight*float64(j+2), chart.Centre, chart.Muted, clip(text))
			}
		}
	}}
}
