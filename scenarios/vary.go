package scenarios

import (
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/timeunit"
)

// Vary reads the choices of a command line. Each is one of
//
//	name              the file's choice of that name, or the parameter's own range
//	name=1,2,5        these values
//	name=1..5         whole numbers, if both ends are written as such
//	name=10min..8h    a range
//
// and a range may go on with ":step=S", ":points=N" or ":log".
func (s *Scenario) Vary(texts []string) (choices []optimize.Choice, err error) {
	r := newReader(&Scenario{})
	r.model.TimeUnit = s.Model.TimeUnit
	for _, text := range texts {
		c, err := r.readVary(text, s.Problem.Choices)
		if err != nil {
			return nil, err
		}
		choices = append(choices, c)
	}
	if err := s.checkVariable(choices...); err != nil {
		return nil, err
	}
	return choices, s.CheckUnset(choices)
}

// CheckUnset refuses a choice of a parameter that --set fixes, which would
// otherwise be overruled in silence.
func (s *Scenario) CheckUnset(choices []optimize.Choice) error {
	for _, set := range s.Model.Overrides {
		name := strings.ReplaceAll(set.Name, "`", "")
		if slices.ContainsFunc(choices, func(c optimize.Choice) bool { return slices.Contains(c.Parameters, name) }) {
			return set.Pos.Errorf("%s is also varied; to hold it at one value, write --vary %[1]s=VALUE", name)
		}
	}
	return nil
}

// Constraint reads a condition from a command line.
func Constraint(text string) (model.Requirement, error) {
	condition, err := expr.Parse(text, source.Pos{File: "--constraint"})
	if err != nil {
		return model.Requirement{}, err
	}
	constraint := model.Requirement{Condition: condition}
	return constraint, checkConditions("a constraint", []model.Requirement{constraint})
}

func (r *reader) readVary(text string, inFile []optimize.Choice) (c optimize.Choice, err error) {
	parts := strings.Split(text, ":")
	name, values, hasValues := strings.Cut(parts[0], "=")
	name, modifiers := strings.ReplaceAll(strings.TrimSpace(name), "`", ""), parts[1:]
	c = optimize.Choice{Name: name, Pos: source.Pos{File: "--vary " + name}, Parameters: []string{name}}
	known := slices.IndexFunc(inFile, func(c optimize.Choice) bool { return c.Name == name })
	switch isRange := !hasValues || strings.Contains(values, ".."); {
	case name == "":
		return c, source.Pos{File: "--vary"}.Errorf("expected name=values, found %s", source.Quote(text))
	case known >= 0 && !hasValues && len(modifiers) == 0:
		return inFile[known], nil
	case known >= 0 && inFile[known].IsSlot():
		_, list, _ := strings.Cut(text, "=") // a provider's name may hold a colon
		return someProviders(inFile[known], list, c.Pos)
	case isRange:
		if known >= 0 {
			c.Range.Min, c.Range.Max = inFile[known].Range.Min, inFile[known].Range.Max
		}
		return c, r.varyRange(&c, values, modifiers)
	case len(modifiers) > 0:
		return c, c.Pos.Errorf("a range is written 1..5 or 1..5:step=2, and a list 1,2,5; found %s", source.Quote(text))
	}
	quantities, err := r.plainQuantities(c.Pos, strings.Split(values, ",")...)
	if err != nil {
		return c, err
	}
	return c, r.listValues(&c, quantities)
}

// someProviders cuts a slot down to the providers in a list.
func someProviders(slot optimize.Choice, list string, at source.Pos) (optimize.Choice, error) {
	all := slot.Options
	var names []string
	for _, option := range all {
		names = append(names, option.Provider)
	}
	slot.Options = nil
	taken := map[int]bool{}
	for name := range strings.SplitSeq(list, ",") {
		i := slices.Index(names, strings.TrimSpace(name))
		if i < 0 {
			return slot, at.Errorf("%s has no provider named %s%s", slot.Name, source.Quote(name), source.Suggest(name, names))
		}
		if !taken[i] {
			taken[i], slot.Options = true, append(slot.Options, all[i])
		}
	}
	return slot, nil
}

func (r *reader) varyRange(c *optimize.Choice, ends string, modifiers []string) error {
	for _, modifier := range modifiers {
		if err := r.modifyRange(c, strings.TrimSpace(modifier)); err != nil {
			return err
		}
	}
	if ends == "" {
		return nil
	}
	low, high, _ := strings.Cut(ends, "..")
	if strings.HasPrefix(high, ".") { // 0...5 could end at .5 or at 5
		return c.Pos.Errorf("a range has two dots between its ends, as in 1..5 or 0..0.5; found %s", source.Quote(ends))
	}
	quantities, err := r.plainQuantities(c.Pos, low, high)
	if err != nil {
		return err
	}
	if len(modifiers) == 0 && isWhole(low) && isWhole(high) {
		c.Range.Step = 1
	}
	return r.readRange(&c.Range, quantities[0], quantities[1], quantity{})
}

func isWhole(text string) bool {
	_, err := strconv.Atoi(strings.TrimSpace(text))
	return err == nil
}

func (r *reader) modifyRange(c *optimize.Choice, modifier string) error {
	switch key, value, _ := strings.Cut(modifier, "="); {
	case modifier == "log":
		c.Range.Log = true
	case key == "points":
		if c.Range.Points, _ = strconv.Atoi(value); c.Range.Points < 2 {
			return c.Pos.Errorf("points must be a whole number, 2 or more, not %s", source.Quote(value))
		}
	case key == "step":
		step, err := r.plainQuantities(c.Pos, value)
		if err != nil {
			return err
		}
		return r.readRange(&c.Range, quantity{}, quantity{}, step[0])
	default:
		return c.Pos.Errorf("a range may go on with :step=S, :points=N or :log, not %s", source.Quote(":"+modifier))
	}
	return nil
}

// plainQuantities reads numbers and durations. It takes no expressions, in which
// 1-5 would be -4.
func (r *reader) plainQuantities(at source.Pos, texts ...string) (quantities []quantity, err error) {
	for _, text := range texts {
		n := &yamlfile.Node{Kind: yamlfile.Scalar, Pos: at, Text: strings.TrimSpace(text)}
		_, isDuration := timeunit.Parse(n.Text, r.model.TimeUnit)
		if _, err := strconv.ParseFloat(n.Text, 64); err != nil && !isDuration {
			if err := checkUnit(n); err != nil {
				return nil, err
			}
			return nil, at.Errorf("expected a number or a duration, found %s; a list is written 1,2,5 and a range 1..5", source.Quote(text))
		}
		q, err := r.quantity(n)
		if err != nil {
			return nil, err
		}
		quantities = append(quantities, q)
	}
	return quantities, nil
}
