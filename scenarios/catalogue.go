package scenarios

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/input/sheet"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/timeunit"
)

// catalogue is a slot's part of a table of providers.
type catalogue struct {
	*sheet.Table
	names   int // the column
	rows    []sheet.Row
	figures []column
}

func (r *reader) providersInFile(c *optimize.Choice, stanza choiceStanza) error {
	at := stanza.Node.Get("file").Pos
	text, err := r.sideFile(stanza.File)
	if err != nil {
		return at.Errorf("%w", err)
	}
	keys := []string{"provider", "name", "id"}
	if stanza.NameColumn != "" {
		keys = []string{fold(stanza.NameColumn)}
	}
	table, err := sheet.Parse(stanza.File.String(), string(text), func(heading string) bool { return slices.Contains(keys, fold(heading)) })
	if errors.Is(err, sheet.ErrNoHeader) {
		return at.Errorf("%s has no header row with figures and a column named %s; name_column says which column has the providers' names",
			stanza.File, strings.Join(keys, " or "))
	} else if err != nil {
		return err
	}
	offers, err := newCatalogue(table, keys, c.Name)
	if err != nil {
		return err
	}
	used, err := r.bindColumns(c, offers.figures, stanza.Sets)
	if err != nil {
		return err
	}
	return r.readOffers(c, offers, used)
}

func newCatalogue(table *sheet.Table, keys []string, slot string) (*catalogue, error) {
	find := func(name string) int {
		return slices.IndexFunc(table.Header.Cells, func(heading string) bool { return fold(heading) == name })
	}
	c, slots := &catalogue{Table: table, names: -1}, find("slot")
	for _, key := range keys {
		if c.names < 0 {
			c.names = find(key)
		}
	}
	if c.names < 0 {
		return nil, table.Header.Pos.Errorf("the header has no column named %s", keys[0])
	}
	for _, row := range table.Rows {
		switch {
		case slices.ContainsFunc(row.Cells, func(cell string) bool { return isSummary(cell) && cell == cmp.Or(row.Cells...) }):
		case slots < 0 || fold(row.Cell(slots)) == fold(slot):
			c.rows = append(c.rows, row)
		case row.Cell(slots) == "" && len(row.Cells) > 1:
			return nil, row.Pos.Errorf("the row has no slot")
		}
	}
	if len(c.rows) == 0 {
		return nil, table.Header.Pos.Errorf("no row has a provider for %s", slot)
	}
	for i, heading := range table.Header.Cells {
		filled, numbers := c.census(i)
		if filled > 0 && i != c.names && i != slots && !slices.Contains(keys, fold(heading)) && (heading != "" || i > 0) { // the first may number the rows
			figure := newColumn(heading, i, table.Header.Pos)
			figure.remarks = 2*numbers < filled
			c.figures = append(c.figures, figure)
		}
	}
	return c, nil
}

// census counts a column's cells that hold anything, and those that hold a number.
func (c *catalogue) census(column int) (filled, numbers int) {
	for _, row := range c.rows {
		if cell := row.Cell(column); cell != "" {
			if filled++; sheet.IsFigure(cell) {
				numbers++
			}
		}
	}
	return filled, numbers
}

// isSummary recognises the label of a row that sums up the others.
func isSummary(label string) bool {
	return slices.Contains([]string{"total", "totals", "grand_total", "sum", "average", "mean"}, fold(strings.TrimSuffix(label, ":")))
}

// readOffers makes an option of each row. A provider whose figures are all empty
// does not offer the slot.
func (r *reader) readOffers(c *optimize.Choice, offers *catalogue, used []column) error {
	var indices []int
	for _, figure := range used {
		indices = append(indices, figure.index)
	}
	notation, lines, currencies := offers.Notation(indices), map[string]int{}, make([]string, len(used))
	for _, row := range offers.rows {
		if !slices.ContainsFunc(indices, func(i int) bool { return row.Cell(i) != "" }) {
			continue
		}
		option := optimize.Option{Provider: strings.Join(strings.Fields(row.Cell(offers.names)), " ")}
		if err := checkProvider(option.Provider, row.Pos); err != nil {
			return err
		}
		if first, repeated := lines[option.Provider]; repeated {
			return row.Pos.Errorf("%q is already a provider of %s, on line %d", option.Provider, c.Name, first)
		}
		for k, figure := range used {
			value, err := r.cellValue(notation, row.Cell(figure.index), figure.unit, &currencies[k])
			if err != nil {
				return row.Pos.Errorf("%s of %q: %w", figure.name, option.Provider, err)
			}
			option.Values = append(option.Values, value)
		}
		if lines[option.Provider], c.Options = row.Pos.Line, append(c.Options, option); len(c.Options) > optimize.MaxOptions {
			return row.Pos.Errorf("%s has more than the limit of %d providers", c.Name, optimize.MaxOptions)
		}
	}
	if c.Options == nil {
		return offers.Header.Pos.Errorf("no row has figures for %s", c.Name)
	}
	return nil
}

// cellValue reads a number, a duration, a percentage or a price. A column's prices
// must all be in one currency.
func (r *reader) cellValue(notation sheet.Notation, cell, columnUnit string, currency *string) (float64, error) {
	figure, err := notation.Figure(cell)
	if err != nil {
		return 0, err
	}
	unit := cmp.Or(figure.Unit, columnUnit)
	value, err := strconv.ParseFloat(figure.Number, 64)
	switch duration, isDuration := timeunit.Parse(figure.Number+timeUnitOf(unit), r.model.TimeUnit); {
	case isDuration:
		value = duration
	case unit == "%":
		if exact, err := strconv.ParseFloat(figure.Number+"e-2", 64); err == nil {
			return exact, nil
		}
		value /= 100
	case isCurrency(figure.Unit) && *currency != "" && *currency != unit:
		return 0, fmt.Errorf("this price is in %s, and an earlier one in %s", unit, *currency)
	case isCurrency(figure.Unit):
		*currency = unit
	case unit != "" && !isCurrency(unit):
		return 0, fmt.Errorf("unknown unit %s; the units are %%, a currency, %s", source.Quote(unit), timeunit.Names)
	}
	if err != nil || math.IsInf(value, 0) {
		return 0, fmt.Errorf("%s is too large", source.Quote(cell))
	}
	return value, nil
}

// timeUnitOf shortens "Hours" to "h". It leaves "M" alone, which may be millions.
func timeUnitOf(unit string) string {
	if len(unit) > 1 {
		return cmp.Or(timeunit.Symbol(timeunit.Named(unit)), strings.ToLower(unit))
	}
	return unit
}

func isKnownUnit(unit string) bool {
	return unit == "%" || timeunit.Length(timeUnitOf(unit)) != 0 || isCurrency(unit)
}

// isCurrency recognises "$", "R$" and "EUR", also as in "$/month".
func isCurrency(unit string) bool {
	money, _, _ := strings.Cut(unit, "/")
	money = strings.TrimSpace(money)
	sign := []rune(strings.TrimPrefix(strings.TrimPrefix(money, "US"), "R"))
	return len(sign) == 1 && unicode.Is(unicode.Sc, sign[0]) ||
		slices.Contains([]string{"USD", "EUR", "GBP", "BRL", "CHF", "JPY", "CNY", "INR", "CAD", "AUD"}, money)
}
