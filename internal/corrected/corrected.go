// Package corrected writes a user's scenario again with the structure and the
// gaps that an experiment measured, and keeps the rest as the user wrote it.
package corrected

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/internal/input/yamledit"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/scenarios"
)

// FileName is the corrected model's name in a run folder.
const FileName = "corrected.yaml"

// Model is what an experiment measured.
type Model struct {
	Services []Service
	// Repairs has the mean time, in seconds, that components took to repair
	// themselves, by their names in the file.
	Repairs map[string]float64
}

// Service is the measured model of one service.
type Service struct {
	Name string
	// Up is nil to keep the file's. It may name single copies, such as node2.
	Up *expr.Node
	// Gaps replace the file's. They are by the components' names in the file.
	Gaps map[string]Gaps
	// Doubts are sentences on what the experiment left open.
	Doubts []string
}

// Gaps is the mean downtime, in seconds, after each of model.GapEvents.
type Gaps = [len(model.GapEvents)]float64

// Text returns the scenario's text with a measured model in it.
func Text(scenario *scenarios.Scenario, measured Model) ([]byte, error) {
	f := file{scenario: scenario, text: scenario.Source}
	f.keepOverrides(measured)
	for _, service := range measured.Services {
		f.correct(service)
	}
	if directory := scenario.Model.Directory; directory != "" {
		f.set(yamledit.Scalar(directory), "Relative paths start where the original file is.", "directory")
	}
	if f.err == nil {
		_, f.err = scenario.Reader.ParseRun(scenario.Path, f.text, scenario.Files, nil)
	}
	if f.err != nil {
		return nil, fmt.Errorf("writing %s: %w", FileName, f.err)
	}
	return f.text, nil
}

// file is a text under edit. It keeps the first error.
type file struct {
	scenario *scenarios.Scenario
	text     []byte
	err      error
}

func (f *file) set(value *yaml.Node, comment string, path ...string) {
	if f.err == nil {
		f.text, f.err = yamledit.Set(f.text, path, value, comment)
	}
}

func (f *file) remove(path ...string) {
	if f.err == nil {
		f.text, f.err = yamledit.Delete(f.text, path)
	}
}

func (f *file) correct(measured Service) {
	services := f.scenario.Model.Services
	claimed := services[slices.IndexFunc(services, func(s model.Service) bool { return s.Name == measured.Name })]
	remarks := slices.Clone(measured.Doubts)
	if claimed.Predict != nil {
		remarks = append(remarks, "This takes the place of predict: "+claimed.Predict.String())
		f.remove("services", measured.Name, "predict")
	}
	up := claimed.Up
	switch {
	case measured.Up == nil:
	case up == nil:
		up, remarks = measured.Up, slices.Insert(remarks, 0, "Measured.")
	case up.String() != measured.Up.String():
		up, remarks = measured.Up, slices.Insert(remarks, 0, "Measured. The model said: "+up.String())
	}
	if len(remarks) > 0 && up != nil {
		f.set(yamledit.Scalar(up.String()), strings.Join(remarks, "\n"), "services", measured.Name, "up")
	}

	gaps := &yaml.Node{Kind: yaml.MappingNode}
	for _, c := range f.scenario.Model.Components {
		times := &yaml.Node{Kind: yaml.MappingNode, Style: yaml.FlowStyle}
		for event, gap := range measured.Gaps[c.Name] {
			if gap > 0 {
				times.Content = append(times.Content, yamledit.Scalar(model.GapEvents[event]), yamledit.Scalar(inSeconds(gap)))
			}
		}
		if len(times.Content) > 0 {
			gaps.Content = append(gaps.Content, yamledit.Scalar(c.Name), times)
		}
	}
	switch {
	case len(gaps.Content) == 0:
		f.remove("services", measured.Name, "gaps")
	case len(claimed.Gaps) > 0:
		f.set(gaps, "", "services", measured.Name, "gaps")
	default:
		f.set(gaps, "Measured: the mean downtime after each failure or repair.", "services", measured.Name, "gaps")
	}
}

// keepOverrides writes the measured repair times, and the overrides that the
// experiment ran with, but for those of what it measured.
func (f *file) keepOverrides(measured Model) {
	sets := &yaml.Node{Kind: yaml.SequenceNode}
	for _, override := range f.scenario.Model.Overrides {
		name := strings.ReplaceAll(override.Name, "`", "")
		component, isRepair := strings.CutSuffix(name, ".mttr")
		isGap := slices.ContainsFunc(measured.Services, func(s Service) bool { return strings.HasPrefix(name, s.Name+".") })
		if !isGap && (!isRepair || measured.Repairs[component] == 0) {
			sets.Content = append(sets.Content, yamledit.Scalar(override.Name+"="+override.Value.String()))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(measured.Repairs)) {
		components := f.scenario.Model.Components
		if at := slices.IndexFunc(components, func(c model.Component) bool { return c.Name == name }); components[at].TTR.Dist != nil {
			sets.Content = append(sets.Content, yamledit.Scalar(name+".mttr="+inSeconds(measured.Repairs[name])))
		} else {
			f.set(yamledit.Scalar(inSeconds(measured.Repairs[name])), "Measured.", "components", name, "mttr")
		}
	}
	if len(sets.Content) == 0 {
		f.remove("set")
	} else {
		f.set(sets, "These take the place of the values above, as they did in the experiment.", "set")
	}
}

// inSeconds keeps digits enough for the file to give the result's own figure.
func inSeconds(time float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(time, 'g', 7, 64), 64) // it reads what it wrote
	return strconv.FormatFloat(rounded, 'f', -1, 64) + "s"
}
