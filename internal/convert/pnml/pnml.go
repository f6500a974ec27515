// Package pnml reads and writes place/transition nets in the Petri Net Markup
// Language (ISO/IEC 15909-2).
//
// The standard has no time. The reader takes it from the labels of the PIPE
// editor, or from the tool-specific elements in which the writer keeps all that
// the standard lacks. It invents none.
package pnml

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
)

// defaultRate is the parameter by which a user gives untimed transitions a rate.
const defaultRate = "default_rate"

// document is a file that is being read.
type document struct {
	dialect.Reading
	values map[string]bool // the names of the file's parameters and measures
}

// Convert converts the root element of a PNML file. Each net becomes an spn model.
func Convert(root *xmlfile.Element, choice dialect.Choice) (*model.File, error) {
	if root.Name != "pnml" {
		return nil, root.Pos.Errorf("a PNML file begins with <pnml>, not <%s>", root.Name)
	}
	if err := dialect.CheckOperators(root, formulasIn); err != nil {
		return nil, err
	}
	d := &document{Reading: dialect.Reading{Choice: choice}, values: map[string]bool{}}
	var names []string
	taken := dialect.Names{}
	for _, e := range d.content(root, "net") {
		name := taken.Claim(nameOf(e, "net"))
		if names = append(names, name); choice.Wants(name) {
			d.readNet(e, name)
		}
	}
	return d.Nets(root.Pos, names)
}

// decoration has the elements that change nothing in a net's behaviour.
var decoration = []string{"name", "graphics", "orientation", "arcpath", "labels", "stateGroup", "stategroup", "finalmarkings"}

func formulasIn(e *xmlfile.Element) (texts []string, descend bool) {
	return []string{e.Text, e.Attr("expression")}, !slices.Contains(decoration, e.Name)
}

// harmlessTools are those whose own elements say nothing of time or of firing.
var harmlessTools = []string{"PIPE", "nupn", "ProM", "GreatSPN-tags", "org.pnml.tool"}

// content returns the children of e that are among known, and refuses any other
// that is more than decoration.
func (d *document) content(e *xmlfile.Element, known ...string) (children []*xmlfile.Element) {
	for _, child := range e.Children {
		switch tool := child.Attr("tool"); {
		case slices.Contains(known, child.Name):
			children = append(children, child)
		case slices.Contains(decoration, child.Name):
		case child.Name != "toolspecific":
			d.Fail(child.Pos, "the PNML construct <%s> in <%s> is not supported", child.Name, e.Name)
		case tool == ourTool && (e.Name == "page" || e.Name == "pnml"):
			d.Fail(child.Pos, "the data of %s does not belong in <%s>", ourTool, e.Name)
		case tool != ourTool && !slices.Contains(harmlessTools, tool):
			d.Fail(child.Pos, "<toolspecific tool=%.40q> is not supported, and may change how the net behaves; if it does not, remove it", tool)
		}
	}
	return children
}

// labels returns the known children of e by name. Each may be given once.
func (d *document) labels(e *xmlfile.Element, known ...string) map[string]*xmlfile.Element {
	found := map[string]*xmlfile.Element{}
	for _, child := range d.content(e, known...) {
		if found[child.Name] != nil {
			d.Fail(child.Pos, "<%s> has a second <%s>", e.Name, child.Name)
		}
		found[child.Name] = child
	}
	return found
}

// text returns a label's value, in whichever way the tool wrote it.
func (d *document) text(label *xmlfile.Element) string {
	if label == nil {
		return ""
	}
	parts := d.labels(label, "text", "value")
	if value := cmp.Or(parts["text"], parts["value"]); value != nil {
		d.content(value)
		return value.Text
	}
	return cmp.Or(label.Attr("value"), label.Text)
}

// nameOf returns the name that people see, or the id if that cannot be a name.
func nameOf(e *xmlfile.Element, fallback string) string {
	var candidates []string
	for _, label := range e.Children {
		for _, part := range label.Children {
			if label.Name == "name" && (part.Name == "text" || part.Name == "value") {
				candidates = append(candidates, part.Text)
			}
		}
	}
	for _, name := range append(candidates, e.Attr("id")) {
		if dialect.CheckName(name, e.Pos) == nil {
			return name
		}
	}
	return fallback
}

// checkType goes by the end of the type's URL: "." is that of none, and "t net" that of PIPE's "P/T net".
func (d *document) checkType(net *xmlfile.Element) {
	kind := strings.ToLower(path.Base(net.Attr("type")))
	if !slices.Contains([]string{".", "ptnet", "ptnetb", "pnmlcoremodel", "t net", "ptnet.pntd", "gspn", "spn"}, kind) {
		d.Fail(net.Pos, "the net type %q is not supported; only place/transition nets are", net.Attr("type"))
	}
}

func (d *document) addParameter(p model.Parameter) {
	d.declare(p.Name, p.Pos)
	d.File.Parameters = append(d.File.Parameters, p)
}

func (d *document) declare(name string, at source.Pos) {
	if d.Check(dialect.CheckName(name, at)); d.values[name] {
		d.Fail(at, "%q is defined twice; convert --model NAME takes one net of several", name)
	}
	d.values[name] = true
}
