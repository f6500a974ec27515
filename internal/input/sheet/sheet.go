// Package sheet reads tables as people save them from a spreadsheet: with any
// usual separator, a title above, empty rows, and numbers in a local notation.
// Parse reads a small one whole, and a Scanner a long one by rows. What could be
// read in two ways is refused.
package sheet

import (
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/nines/nines/internal/input/source"
)

const (
	maxColumns = 10_000
	maxRows    = 1_000_000
)

// Table is the rows under a header.
type Table struct {
	Header    Row
	Rows      []Row
	separator rune
}

// Row is trimmed cells, and the line on which they begin.
type Row struct {
	Pos   source.Pos
	Cells []string
}

// ErrNoHeader is the error of Parse for a text with no header.
var ErrNoHeader = errors.New("no header")

// Parse reads the table whose header is the first row that has several headings,
// of which isKey accepts one. It leaves out empty rows, remarks that begin with
// "# ", and repeats of the header. The text is UTF-8, and errors call it name.
func Parse(name, text string, isKey func(heading string) bool) (*Table, error) {
	for line := range Headers(text) {
		cells := slices.DeleteFunc(line.Cells, isEmpty)
		if len(cells) > 1 && !isRemark(cells) && slices.ContainsFunc(cells, isKey) {
			return read(source.Pos{File: name, Line: line.Number}, text[line.Start:], line.Separator)
		}
	}
	return nil, ErrNoHeader
}

// tooWideAt returns the offset of a cell that is far past the limit of columns, or
// -1. The CSV reader has no limit, and takes 40 bytes for each cell of a row.
func tooWideAt(text string, separator rune) int {
	column, quoted := 0, false
	for i, c := range text {
		switch {
		case c == '"':
			quoted = !quoted
		case c == separator && !quoted:
			column++
		case c == '\n' && !quoted:
			column = 0
		case column > 10*maxColumns && !isPadding(c):
			return i
		}
	}
	return -1
}

func tooLarge(at source.Pos) error {
	return at.Errorf("the table has more than the limit of %d columns or %d rows", maxColumns, maxRows)
}

// read reads a text that begins with the header, at start. It goes through the text
// twice, so as to keep no row of a table that is refused.
func read(start source.Pos, text string, separator rune) (*Table, error) {
	if offset := tooWideAt(text, separator); offset >= 0 {
		start.Line += strings.Count(text[:offset], "\n")
		return nil, tooLarge(start)
	}
	t, rows := &Table{separator: separator}, 0
	if err := t.eachRow(start, text, func(Row) { rows++ }); err != nil {
		return nil, err
	}
	t.Rows = make([]Row, 0, rows)
	return t, t.eachRow(start, text, func(row Row) { t.Rows = append(t.Rows, Row{row.Pos, slices.Clone(row.Cells)}) })
}

// eachRow sets the header, and visits the rows of figures. Their cells last only
// until the next row.
func (t *Table) eachRow(start source.Pos, text string, visit func(Row)) error {
	records := NewScanner(strings.NewReader(text), t.separator, start.Line-1)
	for rows := 0; ; {
		cells, err := records.Next()
		at := source.Pos{File: start.File, Line: records.Line}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return at.Errorf("%w", err)
		}
		for cells = trim(cells); len(cells) > 0 && cells[len(cells)-1] == ""; {
			cells = cells[:len(cells)-1]
		}
		switch width := len(t.Header.Cells); {
		case len(cells) > maxColumns || rows >= maxRows:
			return tooLarge(at)
		case width == 0:
			t.Header = Row{at, slices.Clone(cells)}
		case IsAside(cells, t.Header.Cells):
		case len(cells) > width:
			return at.Errorf("%w", records.CheckWidth(cells, width))
		default:
			rows++
			visit(Row{at, cells})
		}
	}
}

// Cell returns a cell, which is empty past the end of a short row.
func (r Row) Cell(column int) string {
	if column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

// trim drops the spaces and invisible marks around each cell.
func trim(cells []string) []string {
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, isPadding)
	}
	return cells
}

func isPadding(c rune) bool { return unicode.IsSpace(c) || unicode.Is(unicode.Cf, c) }

func isEmpty(cell string) bool { return cell == "" }
