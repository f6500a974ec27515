// Package greatspn reads the Petri nets of a GreatSPN project, a .PNPRO file.
//
// Each net becomes an spn model, each constant and template a parameter, and
// each performance index a measure. Defaults are those of the GreatSPN editor:
// above all, an exponential transition has infinite servers. Whatever else
// could change a result is refused by name; only the drawing is skipped.
package greatspn

import (
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
)

// project is a file that is being read.
type project struct {
	dialect.Reading
	templates map[string]bool // those among the file's parameters
}

// Convert converts the root element of a project.
func Convert(root *xmlfile.Element, choice dialect.Choice) (*model.File, error) {
	if root.Name != "project" {
		return nil, root.Pos.Errorf("a GreatSPN file begins with <project>, not <%s>", root.Name)
	}
	if err := dialect.CheckOperators(root, expressionsOf); err != nil {
		return nil, err
	}
	p := &project{Reading: dialect.Reading{Choice: choice, File: model.File{Name: root.Attr("name")}}, templates: map[string]bool{}}
	var nets []*net
	var names []string
	measures := map[string][]*xmlfile.Element{}
	for _, page := range root.Children {
		switch name := page.Attr("name"); page.Name {
		case "gspn":
			if names = append(names, name); choice.Wants(name) {
				nets = append(nets, p.readNet(page))
			}
		case "measures":
			measures[page.Attr("gspn-name")] = append(measures[page.Attr("gspn-name")], page)
		case "resource-list": // logs and images
		default:
			p.besideTheNet(page.Pos, "the page <"+page.Name+"> "+source.Quote(name))
		}
	}
	for _, n := range nets {
		n.readMeasures(measures[n.model.Name])
		if len(nets) == 1 {
			p.File.Parameters, n.model.Parameters = append(p.File.Parameters, n.model.Parameters...), nil
		}
		p.File.Models = append(p.File.Models, n.model)
	}
	return p.Nets(root.Pos, names)
}

// besideTheNet refuses what is unsupported but cannot change a net, unless the
// user has asked for one net alone.
func (p *project) besideTheNet(at source.Pos, what string) {
	if p.Choice.Model == "" {
		p.Fail(at, "%s is not supported; convert --model NAME takes one net without it", what)
		return
	}
	p.Warn(at, "%s is not supported, and is left out", what)
}

// drawing has the attributes that only say how something looks. Tags matter
// only to a page that composes nets, and a partition only to a solver's speed.
var drawing = []string{
	"x", "y", "width", "height", "rotation", "magnets", "head-magnet", "tail-magnet", "broken",
	"alt-name-fn", "shown-as", "text-size", "superposition-tags", "partition",
}

// isDrawing also knows the offsets of labels, such as label-x.
func isDrawing(attribute string) bool {
	return slices.Contains(drawing, attribute) ||
		strings.HasSuffix(attribute, "-x") || strings.HasSuffix(attribute, "-y") || strings.HasSuffix(attribute, "-k")
}

func expressionsOf(e *xmlfile.Element) (texts []string, descend bool) {
	for name, value := range e.Attributes() {
		if !isDrawing(name) {
			texts = append(texts, value)
		}
	}
	return texts, e.Name != "resource-list"
}

// allow refuses any attribute or content of a node or an arc that is neither
// drawing nor among known.
func (p *project) allow(e *xmlfile.Element, known ...string) {
	for name, value := range e.Attributes() {
		switch {
		case isDrawing(name) || value == "" || slices.Contains(known, name):
		case name == "domain":
			p.Fail(e.Pos, "the %s %s has the colour domain %s; coloured nets are not supported, so unfold it in GreatSPN first", e.Name, source.Quote(e.Attr("name")), source.Quote(value))
		default:
			p.Fail(e.Pos, "the attribute %s of <%s> is not supported", name, e.Name)
		}
	}
	for _, child := range e.Children {
		if child.Name != "point" {
			p.unsupported(child)
		}
	}
}

func (p *project) unsupported(e *xmlfile.Element) {
	p.Fail(e.Pos, "the GreatSPN construct <%s> is not supported", e.Name)
}
