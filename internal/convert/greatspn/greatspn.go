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
	"github.com/nines/nines/internal/solver/model"
	"github.com/nines/nines/internal/source"
	"github.com/nines/nines/internal/xmlfile"
)

// Read converts the project at path.
func Read(path string, choice dialect.Choice) (*model.File, error) {
	root, err := xmlfile.Read(path)
	if err != nil {
		return nil, err
	}
	return Convert(root, choice)
}

// project keeps the first error, so that its steps need no checks between them.
type project struct {
	choice    dialect.Choice
	file      model.File
	templates map[string]bool // those among the file's parameters
	err       error
}

// Convert converts the root element of a project.
func Convert(root *xmlfile.Element, choice dialect.Choice) (*model.File, error) {
	if root.Name != "project" {
		return nil, root.Pos.Errorf("a GreatSPN file begins with <project>, not <%s>", root.Name)
	}
	p := &project{choice: choice, file: model.File{Name: root.Attr("name")}, templates: map[string]bool{}}
	var nets []*net
	var names []string
	measures := map[string][]*xmlfile.Element{}
	for _, page := range root.Children {
		switch name := page.Attr("name"); page.Name {
		case "gspn":
			if names = append(names, name); choice.Model == "" || choice.Model == name {
				nets = append(nets, p.readNet(page))
			}
		case "measures":
			measures[page.Attr("gspn-name")] = append(measures[page.Attr("gspn-name")], page)
		case "resource-list": // logs and images
		default:
			p.besideTheNet(page.Pos, "the page <"+page.Name+"> "+source.Quote(name))
		}
	}
	switch {
	case len(names) == 0:
		return nil, root.Pos.Errorf("the project has no net")
	case len(nets) == 0:
		return nil, root.Pos.Errorf("the project has no net named %q%s", choice.Model, source.Suggest(choice.Model, names))
	}
	for _, n := range nets {
		n.readMeasures(measures[n.model.Name])
		if len(nets) == 1 {
			p.file.Parameters, n.model.Parameters = append(p.file.Parameters, n.model.Parameters...), nil
		}
		p.file.Models = append(p.file.Models, n.model)
	}
	if p.err != nil {
		return nil, p.err
	}
	return &p.file, nil
}

func (p *project) check(err error) {
	if p.err == nil {
		p.err = err
	}
}

func (p *project) fail(at source.Pos, format string, args ...any) {
	if p.err == nil {
		p.err = at.Errorf(format, args...)
	}
}

func (p *project) warn(at source.Pos, format string, args ...any) {
	p.file.Warnings = append(p.file.Warnings, at.Errorf(format, args...).Error())
}

// besideTheNet refuses what is unsupported but cannot change a net, unless the
// user has asked for one net alone.
func (p *project) besideTheNet(at source.Pos, what string) {
	if p.choice.Model == "" {
		p.fail(at, "%s is not supported; convert --model NAME takes one net without it", what)
		return
	}
	p.warn(at, "%s is not supported, and is left out", what)
}

// drawing has the attributes that only say how something looks. Tags matter
// only to a page that composes nets, and a partition only to a solver's speed.
var drawing = []string{
	"x", "y", "width", "height", "rotation", "magnets", "head-magnet", "tail-magnet", "broken",
	"alt-name-fn", "shown-as", "text-size", "superposition-tags", "partition",
}

// allow refuses any attribute or content of a node or an arc that is neither
// drawing nor among known.
func (p *project) allow(e *xmlfile.Element, known ...string) {
	for _, a := range e.Attributes {
		isOffset := strings.HasSuffix(a.Name, "-x") || strings.HasSuffix(a.Name, "-y") || strings.HasSuffix(a.Name, "-k")
		switch {
		case isOffset || e.Attr(a.Name) == "" || slices.Contains(known, a.Name) || slices.Contains(drawing, a.Name):
		case a.Name == "domain":
			p.fail(e.Pos, "the %s %s has the colour domain %s; coloured nets are not supported, so unfold it in GreatSPN first", e.Name, source.Quote(e.Attr("name")), source.Quote(a.Value))
		default:
			p.fail(e.Pos, "the attribute %s of <%s> is not supported", a.Name, e.Name)
		}
	}
	for _, child := range e.Children {
		if child.Name != "point" {
			p.unsupported(child)
		}
	}
}

func (p *project) unsupported(e *xmlfile.Element) {
	p.fail(e.Pos, "the GreatSPN construct <%s> is not supported", e.Name)
}
