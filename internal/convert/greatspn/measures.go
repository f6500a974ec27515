package greatspn

import (
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// readMeasures adds the formulas of a net's measure pages. With none, the net
// gets GreatSPN's basic measures.
func (n *net) readMeasures(pages []*xmlfile.Element) {
	names, basic := dialect.Names{}, false
	for name := range n.nodes {
		names.Reserve(name)
	}
	for _, page := range pages {
		for _, formula := range formulas(page) {
			switch language := formula.Attr("language"); {
			case slices.Contains([]string{"STAT", "RG", "TRG", "DD", "INC"}, language): // views of a solver's work
			case isTransient(page):
				n.besideTheNet(formula.Pos, "the transient solution on the page "+source.Quote(page.Attr("name")))
			case language == "ALL":
				basic = true
			case language == "PERFORMANCE_INDEX":
				value := n.attribute(formula, "expr", "", performanceIndex)
				n.model.Measures = append(n.model.Measures, model.Measure{Name: names.Claim("measure"), Pos: formula.Pos, Value: value})
			default:
				n.besideTheNet(formula.Pos, "the "+language+" formula "+source.Quote(formula.Attr("expr")))
			}
		}
	}
	if basic || len(n.model.Measures) == 0 {
		n.model.Measures = append(n.model.Measures, dialect.NetMeasures(n.body, names)...)
	}
}

func formulas(page *xmlfile.Element) (all []*xmlfile.Element) {
	for _, part := range page.Children {
		if part.Name == "formulas" {
			all = append(all, part.Children...)
		}
	}
	return all
}

// isTransient reports whether a page's solver is set to a point in time.
func isTransient(page *xmlfile.Element) bool {
	for _, part := range page.Children {
		if part.Attr("sol-time") == "TRANSIENT" || part.Attr("index-time") == "TRANSIENT" {
			return true
		}
	}
	return strings.HasPrefix(page.Attr("rapid-type"), "TRANSIENT")
}

// query translates P{condition}, E{tokens} or X{transition}.
func (t *translator) query(call *expr.Node) *expr.Node {
	switch arg := call.Args[0]; {
	case call.Ident() == "P":
		return expr.NewCall(call.Pos, "P", t.within(arg, boolean))
	case call.Ident() == "E":
		return expr.NewCall(call.Pos, "E", t.within(arg, integer))
	case arg.Op != expr.Name || !t.is(arg.Ident(), "transition"):
		t.refuse("X{...} is supported only around the name of a transition")
	}
	return expr.NewCall(call.Pos, "throughput", call.Args[0])
}

// within translates a part whose type does not depend on that of the whole.
func (t *translator) within(arg *expr.Node, want valueType) *expr.Node {
	outer := t.wanted
	t.wanted = want
	defer func() { t.wanted = outer }()
	return t.expect(arg, want)
}
