package scenarios

import (
	"cmp"
	"slices"
	"strings"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/secret"
)

type optimizeStanza struct {
	Node        *yamlfile.Node             `yaml:",node"`
	Minimize    *expr.Node                 `yaml:"minimize" doc:"The measure to make as small as possible."`
	Maximize    *expr.Node                 `yaml:"maximize" doc:"The measure to make as large as possible."`
	Constraints []model.Requirement        `yaml:"constraints" doc:"Conditions that a design must meet, besides the file's requirements."`
	Choose      yamlfile.Map[choiceStanza] `yaml:"choose" doc:"What may be chosen: a parameter's value, or a slot's provider."`
}

type choiceStanza struct {
	Node       *yamlfile.Node                       `yaml:",node"`
	Values     []quantity                           `yaml:"values" doc:"The values that the parameter may take."`
	Min        quantity                             `yaml:"min" doc:"The low end of a range; the parameter's own by default."`
	Max        quantity                             `yaml:"max" doc:"The high end of a range; the parameter's own by default."`
	Step       quantity                             `yaml:"step" doc:"The gap between values: 1 for whole numbers. With none, any value in the range may be chosen."`
	Log        bool                                 `yaml:"log" doc:"Search the range by ratios, for one that spans orders of magnitude."`
	Providers  yamlfile.Map[yamlfile.Map[quantity]] `yaml:"providers" doc:"Each provider's figures. In the slot db, the figure cost sets the parameter db.cost or db_cost."`
	File       secret.Text                          `yaml:"file" doc:"A CSV file with a row for each provider, relative to this file."`
	NameColumn string                               `yaml:"name_column" doc:"The file's column of providers' names, if it is not headed provider, name or id."`
	Sets       yamlfile.Map[string]                 `yaml:"sets" doc:"Each parameter to set, and the column or figure that sets it. Other columns are then left unread."`
}

// readOptimize waits for the solver, which knows the names of all parameters.
func (r *reader) readOptimize(stanza optimizeStanza) error {
	if stanza.Node == nil {
		return nil
	}
	if err := checkConditions("a constraint", stanza.Constraints); err != nil {
		return err
	}
	r.afterCompile = append(r.afterCompile, func() error { return r.bindProblem(stanza) })
	return atMostOne(stanza.Node, "minimize", "maximize")
}

func (r *reader) bindProblem(stanza optimizeStanza) error {
	p := optimize.Problem{Objective: stanza.Minimize, Constraints: stanza.Constraints}
	if stanza.Maximize != nil {
		p.Objective, p.Maximize = stanza.Maximize, true
	}
	for _, entry := range stanza.Choose {
		choice := optimize.Choice{Name: strings.ReplaceAll(entry.Name, "`", ""), Pos: entry.Pos}
		if err := r.readChoice(&choice, entry.Value); err != nil {
			return err
		}
		p.Choices = append(p.Choices, choice)
	}
	r.scenario.Problem = p
	if err := r.scenario.checkVariable(p.Choices...); err != nil {
		return err
	}
	return p.Check(r.scenario.Solver)
}

// choiceForms lists the keys that go together. The first of each form but the last
// says that a choice has that form.
var choiceForms = [][]string{{"providers", "sets"}, {"file", "name_column", "sets"}, {"values"}, {"min", "max", "step", "log"}}

func (r *reader) readChoice(c *optimize.Choice, stanza choiceStanza) error {
	form := choiceForms[len(choiceForms)-1]
	if i := slices.IndexFunc(choiceForms, func(keys []string) bool { return stanza.Node.Get(keys[0]) != nil }); i >= 0 {
		form = choiceForms[i]
	}
	if stanza.Node != nil {
		if stray := stanza.Node.Without(form...).Pairs; len(stray) > 0 {
			return stray[0].Key.Pos.Errorf("%s does not go here: a choice has providers, a file, values, or a range", stray[0].Key.Text)
		}
	}
	switch form[0] {
	case "providers":
		return r.listedProviders(c, stanza)
	case "file":
		return r.providersInFile(c, stanza)
	case "values":
		c.Parameters = []string{c.Name}
		return r.listValues(c, stanza.Values)
	}
	c.Parameters, c.Range.Log = []string{c.Name}, stanza.Log
	return r.readRange(&c.Range, stanza.Min, stanza.Max, stanza.Step)
}

func (r *reader) listValues(c *optimize.Choice, values []quantity) error {
	if len(values) == 0 || len(values) > optimize.MaxOptions {
		return c.Pos.Errorf("%s needs from 1 to %d values, not %d", c.Name, optimize.MaxOptions, len(values))
	}
	listed := map[float64]bool{}
	for _, q := range values {
		value, err := r.fixedNumber(q.Node)
		if err != nil {
			return err
		}
		if !listed[value] {
			listed[value], c.Options = true, append(c.Options, optimize.Option{Values: []float64{value}})
		}
	}
	return nil
}

// readRange fills in those of a range's numbers that are given.
func (r *reader) readRange(into *optimize.Range, low, high, step quantity) error {
	var numbers [3]*float64
	for i, q := range []quantity{low, high, step} {
		if q.Node != nil {
			value, err := r.constant(q.Node)
			if err != nil {
				return err
			}
			numbers[i] = &value
		}
	}
	if into.Min, into.Max = cmp.Or(numbers[0], into.Min), cmp.Or(numbers[1], into.Max); step.Node == nil {
		return nil
	}
	into.Step = *numbers[2]
	return ranges["positive"].checkValue(into.Step, step.Pos)
}

func (r *reader) listedProviders(c *optimize.Choice, stanza choiceStanza) error {
	if len(stanza.Providers) == 0 || len(stanza.Providers) > optimize.MaxOptions {
		return c.Pos.Errorf("%s needs from 1 to %d providers, not %d", c.Name, optimize.MaxOptions, len(stanza.Providers))
	}
	var figures []column
	for _, figure := range stanza.Providers[0].Value {
		figures = append(figures, column{heading: figure.Name, name: figure.Name, pos: figure.Pos})
	}
	used, err := r.bindColumns(c, figures, stanza.Sets)
	if err != nil {
		return err
	}
	for _, provider := range stanza.Providers {
		if err := checkProvider(provider.Name, provider.Pos); err != nil {
			return err
		}
		if len(stanza.Sets) == 0 && len(provider.Value) > len(figures) {
			return provider.Pos.Errorf("%q has more figures than %q; every provider of a slot has the same", provider.Name, stanza.Providers[0].Name)
		}
		option := optimize.Option{Provider: provider.Name}
		for _, figure := range used {
			i := slices.IndexFunc(provider.Value, func(e yamlfile.Entry[quantity]) bool { return e.Name == figure.heading })
			if i < 0 {
				return provider.Pos.Errorf("%q has no %s", provider.Name, figure.heading)
			}
			value, err := r.fixedNumber(provider.Value[i].Value.Node)
			if err != nil {
				return err
			}
			option.Values = append(option.Values, value)
		}
		c.Options = append(c.Options, option)
	}
	return nil
}

func (s *Scenario) checkVariable(choices ...optimize.Choice) error {
	for _, c := range choices {
		for _, name := range c.Parameters {
			if at, fixed := s.fixed[name]; fixed {
				return c.Pos.Errorf("%s cannot be varied: the number at %s is worked out from it once, as the file is read", name, at)
			}
		}
	}
	return nil
}
