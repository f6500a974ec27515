package uptimelog

import (
	"bufio"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/sheet"
)

// heading is the top of a CSV or TSV table.
type heading struct {
	names     []string
	columns   columns
	separator rune
	// lines and bytes come before the first row of data.
	lines, bytes int
}

// findHeading looks for the first line that, with some separator, names the
// columns of a log. Failing that, it explains what the widest line lacks.
func (r *reader) findHeading(head string) (heading, error) {
	var widest int
	lack := r.at.errorf("there is no table here: a log needs columns, separated by commas, semicolons or tabs")
	for line := range sheet.Headers(head) {
		found, err := r.findColumns(line.Cells)
		if err == nil {
			return heading{line.Cells, found, line.Separator, line.Number, line.End}, nil
		}
		if names := headerless(line.Cells); names != nil && widest == 0 {
			if found, err = r.findColumns(names); err == nil {
				return heading{names, found, line.Separator, line.Number - 1, line.Start}, nil
			}
		}
		if filled := len(slices.DeleteFunc(line.Cells, isBlank)); filled > max(1, widest) {
			widest, lack = filled, place{input: r.at.input, line: line.Number}.errorf("%w", err)
		}
	}
	return heading{}, lack
}

// headerless returns the header that a row of time, name and state lacks.
func headerless(cells []string) []string {
	if m, _ := usualMeaning(fold(cells[len(cells)-1]), oneIsUp); !m.plain || cells[0] == "" || !isDigit(cells[0][0]) {
		return nil
	}
	switch {
	case len(cells) == 2:
		return []string{"time", "state"}
	case len(cells) == 3 && cells[1] != "" && !isDigit(cells[1][0]):
		return []string{"time", "name", "state"}
	}
	return nil
}

func isBlank(cell string) bool { return strings.TrimSpace(cell) == "" }

func (r *reader) readDelimited(ctx context.Context, text *bufio.Reader, head string) error {
	h, err := r.findHeading(head)
	if err != nil {
		return err
	}
	_, _ = text.Discard(h.bytes) // they are in the buffer
	r.clock.semicolons = h.separator == ';'
	t := r.newTable(h.columns, r.at.input.stem())
	rows, needed := sheet.NewScanner(text, h.separator, h.lines), 0
	for _, c := range h.columns.all() {
		if !slices.Contains(h.columns.qualifiers, *c) {
			needed = max(needed, c.index+1)
		}
	}
	for {
		cells, err := rows.Next()
		r.at.line = rows.Line
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, csv.ErrBareQuote): // unlike a quote left open, it spoils only its row
			err = r.badRow(err)
		case errors.Is(err, sheet.ErrMalformed):
			err = r.at.errorf("%w", err)
		case err != nil:
			return err
		case t.isAside(cells, h.names):
		case len(cells) < needed:
			err = r.badRow(fmt.Errorf("the row has only %d of the %d columns", len(cells), len(h.names)))
		case rows.CheckWidth(cells, len(h.names)) != nil:
			err = r.badRow(rows.CheckWidth(cells, len(h.names)))
		default:
			err = t.add(ctx, cells)
		}
		if err != nil {
			return err
		}
	}
}

// isAside recognises a row that holds no data, a total among them.
func (t *table) isAside(cells, names []string) bool {
	switch first := strings.TrimSpace(cells[0]); {
	case first != "" && isDigit(first[0]):
		return false
	case strings.EqualFold(first, "total") || strings.EqualFold(first, "totals"):
		if t.intervals() || t.state.in(cells) == "" || !t.name.found() || t.name.index != 0 {
			t.note("the row of totals on line %d is left out", t.at.line)
			return true
		}
	}
	return sheet.IsAside(cells, names)
}
