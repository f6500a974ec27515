package diagram

import (
	"math"
	"slices"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/report/chart"
)

// maxNodes is as many as a ring of them leaves readable.
const maxNodes = 24

const nodeHeight = 26

// graph is a chain's states or a net's places and transitions, drawn on a ring.
type graph struct {
	nodes  []node
	arrows []arrow
	legend []chart.Key
}

type node struct {
	label string
	ink   chart.Ink
	// square marks a net's transition.
	square bool
}

type arrow struct {
	from, to int
	dashed   bool
}

// add returns a node's index.
func (g *graph) add(n node) int {
	if i := slices.Index(g.nodes, n); i >= 0 || len(g.nodes) > maxNodes {
		return i
	}
	g.nodes = append(g.nodes, n)
	return len(g.nodes) - 1
}

func chainGraph(chain model.Chain) *graph {
	g := new(graph)
	if len(chain.UpStates) > 0 {
		g.legend = []chart.Key{{Ink: chart.Model, Label: "up"}, {Ink: chart.Down, Label: "down"}}
	}
	state := func(name string) int {
		ink := chart.Text
		if slices.ContainsFunc(chain.UpStates, func(up model.Ref) bool { return up.Name == name }) {
			ink = chart.Model
		} else if len(chain.UpStates) > 0 {
			ink = chart.Down
		}
		return g.add(node{label: name, ink: ink})
	}
	for _, edge := range chain.Transitions {
		g.arrows = append(g.arrows, arrow{from: state(edge.From), to: state(edge.To)})
	}
	return g
}

func netGraph(net *model.SPN) *graph {
	g := &graph{legend: []chart.Key{{Ink: chart.Measured, Label: "place"}, {Ink: chart.Text, Label: "transition; a dashed arc inhibits it"}}}
	place := func(arc model.Arc) int { return g.add(node{label: arc.Place, ink: chart.Measured}) }
	for _, t := range net.Transitions {
		for _, arc := range t.In {
			place(arc)
		}
		transition := g.add(node{label: t.Name, ink: chart.Text, square: true})
		for _, arc := range t.In {
			g.arrows = append(g.arrows, arrow{from: place(arc), to: transition})
		}
		for _, arc := range t.Out {
			g.arrows = append(g.arrows, arrow{from: transition, to: place(arc)})
		}
		for _, arc := range t.Inhibit {
			g.arrows = append(g.arrows, arrow{from: place(arc), to: transition, dashed: true})
		}
	}
	return g
}

func (n node) width() float64 { return chart.TextWidth(clip(n.label)) + 20 }

func (g *graph) chart(title string) (chart.Chart, bool) {
	count := float64(len(g.nodes))
	widest := 0.0
	for _, n := range g.nodes {
		widest = max(widest, n.width())
	}
	across, down := max(110, count*(widest+14)/6), max(50, count*13)
	centre := chart.Point{X: across + widest/2 + 2, Y: down + nodeHeight}
	at := func(i int) chart.Point {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / count)
		return chart.Point{X: centre.X - across*cos, Y: centre.Y - down*sin}
	}
	return chart.Chart{Title: title, Legend: g.legend, Width: 2 * centre.X, Height: 2 * centre.Y, Draw: func(c *chart.Canvas) {
		for _, a := range g.arrows {
			if a.from != a.to {
				drawArrow(c, at(a.from), at(a.to), g.nodes[a.to].width(), a.dashed)
			}
		}
		for i, n := range g.nodes {
			radius := nodeHeight / 2.0
			if n.square {
				radius = 0
			}
			c.Frame(at(i).X-n.width()/2, at(i).Y-nodeHeight/2, n.width(), nodeHeight, radius, chart.Pen{Ink: n.ink, Width: 1.5})
			c.Label(at(i).X, at(i).Y+4, chart.Centre, n.ink, clip(n.label))
		}
	}}, count > 0 && count <= maxNodes
}

// drawArrow ends at the edge of the node it points to, and keeps to one side of
// the line between the nodes, so that an arrow back is seen apart.
func drawArrow(c *chart.Canvas, from, to chart.Point, nodeWidth float64, dashed bool) {
	length := math.Hypot(to.X-from.X, to.Y-from.Y)
	dx, dy := (to.X-from.X)/length, (to.Y-from.Y)/length
	point := func(back, aside float64) chart.Point {
		return chart.Point{X: to.X - back*dx + aside*dy, Y: to.Y - back*dy - aside*dx}
	}
	tip := min(nodeWidth/2/math.Abs(dx), nodeHeight/2/math.Abs(dy)) + 2
	c.Line(point(length, 4), point(tip+6, 4), chart.Pen{Ink: chart.Muted, Dashed: dashed})
	c.Area([]chart.Point{point(tip, 4), point(tip+9, 7.5), point(tip+9, 0.5)}, chart.Muted, false)
}
