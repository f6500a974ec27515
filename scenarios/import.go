package scenarios

import (
	"cmp"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/convert/galileo"
	"github.com/nines/nines/internal/convert/greatspn"
	"github.com/nines/nines/internal/convert/openpsa"
	"github.com/nines/nines/internal/convert/pnml"
	"github.com/nines/nines/internal/convert/prismfile"
	"github.com/nines/nines/internal/convert/sharpe"
	"github.com/nines/nines/internal/convert/timenet"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/solver"
)

type importer func(path string, choice dialect.Choice) (*model.File, error)

// importers has, by extension, the readers of other tools' model files.
var importers = map[string]importer{
	".dft":    galileo.Read,
	".pm":     prismfile.Read,
	".prism":  prismfile.Read,
	".sm":     prismfile.Read,
	".pnpro":  fromXML(greatspn.Convert),
	".pnml":   fromXML(pnml.Convert),
	".sharpe": sharpe.Read,
	".shp":    sharpe.Read,
	".xml":    fromXML(convertXML),
}

// severalFiles has the extensions of the formats whose models can take further files.
var severalFiles = []string{".pm", ".prism", ".sm", ".xml"}

// Extensions lists those of scenario files and of the other formats that Load reads.
func Extensions() []string {
	return append([]string{".yaml", ".yml", ".json"}, sortedKeys(importers)...)
}

func fromXML(convert func(*xmlfile.Element, dialect.Choice) (*model.File, error)) importer {
	return func(path string, choice dialect.Choice) (*model.File, error) {
		root, err := xmlfile.Read(path)
		if err != nil {
			return nil, err
		}
		return convert(root, choice)
	}
}

// convertXML converts Open-PSA, or what PIPE and TimeNET save under the same extension.
func convertXML(root *xmlfile.Element, choice dialect.Choice) (*model.File, error) {
	if root.Name != "opsa-mef" && len(choice.Files) > 0 {
		return nil, root.Pos.Errorf("only an Open-PSA model can be split over files, and this one begins with <%s>", root.Name)
	}
	if root.Name == "pnml" {
		return pnml.Convert(root, choice)
	}
	if root.Name == "net" {
		return timenet.Convert(root, choice)
	}
	return openpsa.Convert(root, choice.Files...)
}

// adopt makes the scenario of a file in another format. The overrides are read
// twice: the importer may need them, and only it can tell their time unit.
func (r *reader) adopt(read importer, path, only string) (*Scenario, error) {
	if err := cmp.Or(r.readTimeUnit(0), r.readSets(nil)); err != nil {
		return nil, err
	}
	choice := dialect.Choice{Model: only, Files: r.scenario.further, Set: map[string]*expr.Node{}}
	for _, set := range r.model.Overrides {
		choice.Set[unquote(set.Name)] = set.Value
	}
	file, err := read(path, choice)
	if err != nil {
		return nil, err
	}
	*r.model, r.scenario.Experiment = *file, defaultExperiment()
	if err = cmp.Or(r.readTimeUnit(timeUnit(file.TimeUnit)), r.readSets(nil)); err == nil {
		r.scenario.Solver, err = solver.Compile(r.model)
	}
	if err != nil {
		return nil, err
	}
	return r.scenario, nil
}
