package diagram

import (
	"fmt"
	"slices"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/report/chart"
)

const (
	blockHeight = 42
	gap         = 18
	// maxParts is how many parts of a series or a parallel group are drawn.
	maxParts = 12
)

var (
	wire   = chart.Pen{Ink: chart.Muted, Width: 1.5}
	solid  = chart.Pen{Ink: chart.Text, Width: 1.5}
	elided = chart.Pen{Ink: chart.Muted, Dashed: true}
)

// shape is a part of a block diagram. It is entered at the middle of its left
// side, which is where draw puts it, and left at the middle of its right side.
type shape struct {
	width, height float64
	draw          func(c *chart.Canvas, x, y float64)
}

func blockChart(title string, up *expr.Node, notes map[string]note, hidden []string) chart.Chart {
	if up == nil {
		return chart.Chart{}
	}
	parts := []shape{shapeOf(up, notes)}
	for _, name := range hidden {
		parts = append(parts, block(name, "not in the model", chart.Pen{Ink: chart.Down, Width: 1.5, Dashed: true}))
	}
	whole := series(parts)
	width, middle := whole.width+4*gap, whole.height/2+4
	return chart.Chart{Title: title, Width: width, Height: 2 * middle, Draw: func(c *chart.Canvas) {
		for _, ends := range [][2]float64{{4, 2 * gap}, {width - 4, width - 2*gap}} {
			join(c, ends[0], ends[1], middle)
			c.Dot(chart.Point{X: ends[0], Y: middle}, 4, chart.Muted)
		}
		whole.draw(c, 2*gap, middle)
	}}
}

func shapeOf(n *expr.Node, notes map[string]note) shape {
	each := func(args []*expr.Node) (parts []shape) {
		for i, arg := range args {
			if i == maxParts-1 && len(args) > maxParts {
				return append(parts, block(fmt.Sprintf("%d more", len(args)-i), "", elided))
			}
			if note := notes[arg.Ident()]; arg.Op == expr.Name && note.count != "" {
				parts = append(parts, copiesOf(arg.Ident(), note)...)
			} else {
				parts = append(parts, shapeOf(arg, notes))
			}
		}
		return parts
	}
	switch call := n.Op == expr.Call && len(n.Args) > 0; {
	case n.Op == expr.And, call && n.Ident() == "all":
		return series(each(n.Args))
	case n.Op == expr.Or, call && n.Ident() == "any":
		return parallel(each(n.Args), "")
	case call && n.Ident() == "atleast":
		return parallel(each(n.Args[1:]), "at least "+n.Args[0].String())
	case call && n.Ident() == failsAt:
		return parallel(each(n.Args[1:]), "until "+n.Args[0].String()+" fail")
	case n.Op == expr.Number && n.Value != 0:
		return block("always up", "", elided)
	case n.Op == expr.Name && n.Ident() != "":
		return block(n.Ident(), notes[n.Ident()].needs, solid)
	}
	return block(n.String(), "", solid)
}

// copiesOf stands for the copies of a counted block by its first and its last.
func copiesOf(name string, n note) []shape {
	first, last := block(name+" 1", n.needs, solid), block(name+" "+n.count, n.needs, solid)
	switch n.count {
	case "1":
		return []shape{first}
	case "2":
		return []shape{first, last}
	}
	return []shape{first, block("…", "", elided), last}
}

func block(name, note string, pen chart.Pen) shape {
	name, note = clip(name), clip(note)
	width := max(chart.TextWidth(name), chart.TextWidth(note), 40) + 20
	return shape{width, blockHeight, func(c *chart.Canvas, x, y float64) {
		c.Frame(x, y-blockHeight/2, width, blockHeight, 4, pen)
		if note == "" {
			c.Label(x+width/2, y+4, chart.Centre, pen.Ink, name)
			return
		}
		c.Label(x+width/2, y-3, chart.Centre, pen.Ink, name)
		c.Label(x+width/2, y+12, chart.Centre, chart.Muted, note)
	}}
}

func series(parts []shape) shape {
	whole := shape{width: -gap}
	for _, part := range parts {
		whole.width, whole.height = whole.width+part.width+gap, max(whole.height, part.height)
	}
	whole.draw = func(c *chart.Canvas, x, y float64) {
		for i, part := range parts {
			if i > 0 {
				join(c, x-gap, x, y)
			}
			part.draw(c, x, y)
			x += part.width + gap
		}
	}
	return whole
}

// parallel stacks parts, and follows them with a voter if there is a rule.
func parallel(parts []shape, rule string) shape {
	const spacing = 10
	width, height := 0.0, float64(-spacing)
	for _, part := range parts {
		width, height = max(width, part.width+2*gap), height+part.height+spacing
	}
	stack := shape{width, height, func(c *chart.Canvas, x, y float64) {
		top := y - height/2
		for _, part := range parts {
			middle, left := top+part.height/2, x+(width-part.width)/2
			c.Curve([]chart.Point{{X: x, Y: y}, {X: x, Y: middle}, {X: left, Y: middle}}, wire)
			c.Curve([]chart.Point{{X: x + width, Y: y}, {X: x + width, Y: middle}, {X: left + part.width, Y: middle}}, wire)
			part.draw(c, left, middle)
			top += part.height + spacing
		}
	}}
	if rule == "" {
		return stack
	}
	rule = clip(rule)
	voter := chart.TextWidth(rule) + 20
	return series([]shape{stack, {voter, 26, func(c *chart.Canvas, x, y float64) {
		c.Frame(x, y-13, voter, 26, 13, wire)
		c.Label(x+voter/2, y+4, chart.Centre, chart.Text, rule)
	}}})
}

func join(c *chart.Canvas, from, to, y float64) {
	c.Line(chart.Point{X: from, Y: y}, chart.Point{X: to, Y: y}, wire)
}

// failsAt stands for a tree's voting gate in its dual. No file can name it.
const failsAt = "fails at"

// dualOf is the structure that is up while a fault tree's top event does not occur.
// Gates are opened from the top down, as far as a drawing has room.
func dualOf(tree *model.FaultTree) *expr.Node {
	if tree.Down == nil {
		return nil
	}
	room := 30
	top := *tree.Down
	for queue := []*expr.Node{&top}; len(queue) > 0; queue = queue[1:] {
		n := queue[0]
		for n.Op == expr.Name && room > 0 {
			i := slices.IndexFunc(tree.Gates, func(g model.Gate) bool { return g.Name == n.Ident() })
			if i < 0 {
				break
			}
			*n, room = *tree.Gates[i].Expr, room-1-len(tree.Gates[i].Expr.Args)
		}
		switch {
		case n.Op == expr.And || n.Calls("all"):
			n.Op = expr.Or
		case n.Op == expr.Or || n.Calls("any"):
			n.Op = expr.And
		case n.Calls("atleast"):
			n.Path = []string{failsAt}
		default:
			continue
		}
		n.Args = slices.Clone(n.Args)
		for i, arg := range n.Args {
			n.Args[i] = new(*arg)
			queue = append(queue, n.Args[i])
		}
	}
	return &top
}
