package scenarios

import (
	"slices"
	"strings"
	"unicode"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
)

// column is one figure of a slot's providers. Its heading is its name and perhaps
// a unit, as in "MTTR (min)".
type column struct {
	heading, name, unit string
	pos                 source.Pos
	index               int
	remarks             bool // most of its cells are words, so it need not set anything
}

func newColumn(heading string, index int, pos source.Pos) column {
	c := column{heading: heading, name: heading, pos: pos, index: index}
	if open := strings.IndexAny(heading, "(["); open > 0 && strings.ContainsAny(heading[len(heading)-1:], ")]") {
		c.name, c.unit = strings.TrimSpace(heading[:open]), strings.TrimSpace(heading[open+1:len(heading)-1])
	}
	return c
}

// fold makes "Repair time" and "repair_time" the same.
func fold(name string) string { return strings.ToLower(underscored(name)) }

func underscored(name string) string { return strings.Join(strings.Fields(name), "_") }

// bindColumns gives a choice its parameters, and returns the column of each.
func (r *reader) bindColumns(c *optimize.Choice, columns []column, sets yamlfile.Map[string]) (used []column, err error) {
	for _, set := range sets {
		name := strings.ReplaceAll(set.Name, "`", "")
		if err := r.scenario.Solver.CheckParameter(name, set.Pos); err != nil {
			return nil, err
		}
		found, err := findColumn(columns, set.Value, set.Pos)
		if err != nil {
			return nil, err
		}
		c.Parameters, used = append(c.Parameters, name), append(used, found)
	}
	if len(sets) > 0 {
		return used, nil
	}
	for _, figure := range columns {
		name, err := r.parameterFor(c.Name, figure)
		if err != nil && figure.remarks {
			continue
		} else if err != nil {
			return nil, err
		}
		if slices.Contains(c.Parameters, name) {
			return nil, figure.pos.Errorf("%s is the second column that sets %s", source.Quote(figure.heading), name)
		}
		c.Parameters, used = append(c.Parameters, name), append(used, figure)
	}
	if used == nil {
		return nil, c.Pos.Errorf("the providers of %s have no figures", c.Name)
	}
	return used, nil
}

func findColumn(columns []column, wanted string, at source.Pos) (column, error) {
	var headings []string
	var found []column
	for _, c := range columns {
		if headings = append(headings, c.heading); fold(c.heading) == fold(wanted) || fold(c.name) == fold(wanted) {
			found = append(found, c)
		}
	}
	switch len(found) {
	case 0:
		return column{}, at.Errorf("the providers have no figure named %s%s", source.Quote(wanted), source.Suggest(wanted, headings))
	case 1:
		// Whoever names a column with its unit takes a unit unknown to us as it is.
		if c := &found[0]; fold(c.name) != fold(wanted) && !isKnownUnit(c.unit) {
			c.unit = ""
		}
		return found[0], nil
	}
	return column{}, at.Errorf("the providers have %d figures named %s", len(found), source.Quote(wanted))
}

// parameterFor returns slot.figure or slot_figure, whichever is a parameter.
func (r *reader) parameterFor(slot string, figure column) (string, error) {
	for _, name := range []string{underscored(figure.name), fold(figure.name)} {
		found := slices.DeleteFunc([]string{slot + "." + name, slot + "_" + name}, func(name string) bool {
			return r.scenario.Solver.CheckParameter(name, figure.pos) != nil
		})
		switch len(found) {
		case 1:
			return found[0], nil
		case 2:
			return "", figure.pos.Errorf("%s could set %s or %s; say which under sets", source.Quote(figure.heading), found[0], found[1])
		}
	}
	return "", figure.pos.Errorf("%s sets nothing, for no parameter is named %s.%s or %[2]s_%[3]s; add one, or list the figures to use, as in sets: {PARAMETER: COLUMN}",
		source.Quote(figure.heading), slot, fold(figure.name))
}

func checkProvider(name string, at source.Pos) error {
	if name == "" || len(name) > maxName || strings.ContainsFunc(name, unicode.IsControl) {
		return at.Errorf("a provider needs a name of 1 to %d bytes on one line, not %s", maxName, source.Quote(name))
	}
	return nil
}
