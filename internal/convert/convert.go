// Package convert writes a model file in another format, chosen by extension.
// Each format has a package under this one; package scenarios lists the readers.
package convert

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/dot"
	"github.com/nines/nines/internal/convert/flat"
	"github.com/nines/nines/internal/convert/mercury"
	"github.com/nines/nines/internal/convert/pnml"
	"github.com/nines/nines/internal/convert/prism"
	"github.com/nines/nines/internal/convert/timenet"
	"github.com/nines/nines/internal/convert/yamlout"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/outfile"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

// Request says what to convert.
type Request struct {
	In, Out string
	Sets    []string // overrides, each "name=value"
	Model   string   // the one wanted of several, or ""
	// Options steer the solution of whatever a lone model takes from others.
	Options solver.Options
}

// Result says what was written.
type Result struct {
	Out      string   `json:"out"`
	Format   string   `json:"format"`
	Warnings []string `json:"warnings"`
}

type format struct {
	name  string
	write func(*job, context.Context, io.Writer) error
}

var formats = map[string]format{
	".yaml": {"yaml", (*job).yaml}, ".yml": {"yaml", (*job).yaml},
	".pnml": {"pnml", asNet("PNML", pnml.Write)},
	".xml":  {"timenet", asNet("TimeNET", timenet.Write)}, ".mry": {"mercury", asNet("Mercury", mercury.Write)},
	".prism": {"prism", (*job).prism}, ".sm": {"prism", (*job).prism}, ".pm": {"prism", (*job).prism},
	".props": {"prism-properties", (*job).properties}, ".csl": {"prism-properties", (*job).properties},
	".dot": {"graphviz", (*job).dot}, ".gv": {"graphviz", (*job).dot},
}

// job is a conversion under way.
type job struct {
	Request
	scenario *scenarios.Scenario
	warnings []string
}

// Run converts a file. It writes nothing unless the whole conversion succeeds,
// and never writes over its input.
func Run(ctx context.Context, request Request) (Result, error) {
	chosen, err := request.format()
	if err != nil {
		return Result{}, err
	}
	j := &job{Request: request}
	if j.scenario, err = scenarios.LoadPart(request.In, request.Sets, request.Model); err != nil {
		return Result{}, err
	}
	j.warnings = append([]string{}, j.scenario.Model.Warnings...)
	var output bytes.Buffer
	if err := chosen.write(j, ctx, &output); err != nil {
		return Result{}, err
	}
	if err := ctx.Err(); err != nil {
		return Result{}, err
	}
	err = outfile.Replace(request.Out, func(w io.Writer) error {
		_, err := output.WriteTo(w)
		return err
	})
	return Result{request.Out, chosen.name, j.warnings}, err
}

func (r Request) format() (format, error) {
	extension := func(path string) string { return strings.ToLower(filepath.Ext(path)) }
	if readable := scenarios.Extensions(); !slices.Contains(readable, extension(r.In)) {
		return format{}, source.Pos{File: r.In}.Errorf("the extension gives the format, and those that can be read are %s", strings.Join(readable, ", "))
	}
	chosen, ok := formats[extension(r.Out)]
	if !ok {
		return format{}, source.Pos{File: r.Out}.Errorf("the extension gives the format, and those that can be written are %s",
			strings.Join(slices.Sorted(maps.Keys(formats)), ", "))
	}
	if in, err := os.Stat(r.In); err == nil {
		if out, err := os.Stat(r.Out); err == nil && os.SameFile(in, out) {
			return format{}, source.Pos{File: r.Out}.Errorf("this is the input; give --out another file")
		}
	}
	return chosen, nil
}

// choose returns the model that was asked for, or else all of models.
func (j *job) choose(models []model.Model) ([]model.Model, error) {
	if j.Model == "" {
		return models, nil
	}
	for _, m := range models {
		if m.Name == j.Model {
			return []model.Model{m}, nil
		}
	}
	return nil, source.Pos{File: j.In}.Errorf("no model is named %q%s", j.Model, source.Suggest(j.Model, namesOf(models)))
}

func namesOf(models []model.Model) (names []string) {
	for _, m := range models {
		names = append(names, m.Name)
	}
	return names
}

// lift returns the one model that a format is to hold, which has one of types.
func (j *job) lift(ctx context.Context, formatName string, types ...string) (*flat.Model, error) {
	models, err := j.choose(j.scenario.Solver.ResolvedModels())
	if err != nil {
		return nil, err
	}
	fitting := slices.DeleteFunc(slices.Clone(models), func(m model.Model) bool { return !slices.Contains(types, m.Body.Type()) })
	isHelper := func(m model.Model) bool { return m.Generated }
	if written := slices.DeleteFunc(slices.Clone(fitting), isHelper); len(written) > 0 {
		fitting, models = written, slices.DeleteFunc(models, isHelper)
	}
	switch holds := formatName + " holds a model of type " + strings.Join(types, " or "); {
	case len(models) == 0:
		return nil, source.Pos{File: j.In}.Errorf("%s, and the file has no models", holds)
	case len(fitting) == 0:
		return nil, models[0].Pos.Errorf("%s, and %s has the type %s", holds, models[0].Name, models[0].Body.Type())
	case len(fitting) > 1:
		return nil, source.Pos{File: j.In}.Errorf("%s holds one model; choose with --model among %s", formatName, strings.Join(namesOf(fitting), ", "))
	case len(models) > 1 || j.Model == "" && len(j.scenario.Services) > 0:
		j.warnings = append(j.warnings, fmt.Sprintf("only the model %s is written, since %s", fitting[0].Name, holds))
	}
	m, err := flat.Lift(ctx, j.scenario.Solver, fitting[0], j.Options)
	if err != nil {
		return nil, err
	}
	if j.warnings = append(j.warnings, m.Warnings...); fitting[0].Caveat != "" {
		j.warnings = append(j.warnings, m.Name+": "+fitting[0].Caveat)
	}
	return m, nil
}

// rewritten returns the scenario as it reads once it is written as YAML, with
// its overrides in place.
func (j *job) rewritten(only string) (_ *scenarios.Scenario, err error) {
	var original *yamlfile.Node
	if j.scenario.Source != nil {
		if original, err = yamlfile.Parse(j.In, j.scenario.Source); err != nil {
			return nil, err
		}
	}
	var written bytes.Buffer
	if err := yamlout.Write(&written, j.scenario.Solver, original, only); err != nil {
		return nil, err
	}
	// What was legal in another format may be past a limit of ours.
	s, err := scenarios.Parse(j.Out, written.Bytes(), j.scenario.Files, nil)
	if err != nil {
		return nil, source.Pos{File: j.In}.Errorf("this cannot be written as a scenario file: %w", err)
	}
	return s, nil
}

func (j *job) yaml(_ context.Context, w io.Writer) error {
	if _, err := j.choose(j.scenario.Model.Models); err != nil {
		return err
	}
	s, err := j.rewritten(j.Model)
	if err != nil {
		return err
	}
	hasPaths := len(s.Hosts) > 0 || len(s.Files) > 0 && (s.Workload != nil || len(s.Problem.Choices) > 0)
	if out, err := filepath.Abs(j.Out); err == nil && filepath.Dir(out) != filepath.Dir(j.scenario.Path) && hasPaths {
		j.warnings = append(j.warnings, "any relative path under hosts, faults, probes, workload or optimize is copied as it is, and now starts from the output's folder")
	}
	for _, m := range j.scenario.Model.Models {
		if m.Caveat != "" && slices.Contains(namesOf(s.Model.Models), m.Name) {
			j.warnings = append(j.warnings, m.Name+": "+m.Caveat)
		}
	}
	_, err = w.Write(s.Source)
	return err
}

// asNet writes a format that holds one net.
func asNet(formatName string, write func(io.Writer, *flat.Model) ([]string, error)) func(*job, context.Context, io.Writer) error {
	return func(j *job, ctx context.Context, w io.Writer) error {
		m, err := j.lift(ctx, formatName, "spn", "ctmc")
		if err != nil {
			return err
		}
		warnings, err := write(w, m)
		j.warnings = append(j.warnings, warnings...)
		return err
	}
}

func (j *job) export(ctx context.Context, w io.Writer, write func(*prism.Export, io.Writer) error) error {
	m, err := j.lift(ctx, "PRISM", "spn", "ctmc", "dtmc")
	if err != nil {
		return err
	}
	export, err := prism.New(ctx, j.scenario.Solver, m, j.Options)
	if err != nil {
		return err
	}
	j.warnings = append(j.warnings, export.Warnings...)
	return write(export, w)
}

func (j *job) prism(ctx context.Context, w io.Writer) error {
	return j.export(ctx, w, (*prism.Export).WriteModel)
}

func (j *job) properties(ctx context.Context, w io.Writer) error {
	return j.export(ctx, w, (*prism.Export).WriteProperties)
}

func (j *job) dot(_ context.Context, w io.Writer) (err error) {
	s := j.scenario
	if len(j.Sets) > 0 {
		if s, err = j.rewritten(""); err != nil {
			return err
		}
	}
	models, err := j.choose(append(dot.Services(s.Model), s.Solver.ResolvedModels()...))
	if err != nil {
		return err
	}
	if len(models) == 0 {
		return source.Pos{File: j.In}.Errorf("the file has no model, and no service with an up, to draw")
	}
	return dot.Write(w, models)
}
