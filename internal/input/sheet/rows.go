package sheet

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/textfile"
)

const (
	maxTitleRows = 100
	// MaxRow limits the bytes of one row.
	MaxRow = 1 << 20
)

// Line is a line near the top of a text, as one separator splits it.
type Line struct {
	Cells     []string
	Separator rune
	// Number counts from 1. Start and End are offsets in the text.
	Number, Start, End int
}

// Headers yields the lines that may be a table's header, with each separator that
// gives them several cells. Up to 100 rows of a title may come first.
func Headers(text string) iter.Seq[Line] {
	return func(yield func(Line) bool) {
		var at Line
		for line := range strings.Lines(text) {
			if at.Number, at.Start, at.End = at.Number+1, at.End, at.End+len(line); at.Number > maxTitleRows+1 {
				return
			}
			for _, at.Separator = range ",;\t|" {
				if tooWideAt(line, at.Separator) >= 0 {
					continue
				}
				rows := newCSV(strings.NewReader(line), at.Separator)
				rows.LazyQuotes = true // a heading may go on to the next line
				cells, _ := rows.Read()
				if at.Cells = trim(cells); len(cells) > 1 && !yield(at) {
					return
				}
			}
		}
	}
}

func newCSV(text io.Reader, separator rune) *csv.Reader {
	rows := csv.NewReader(text)
	rows.Comma, rows.FieldsPerRecord, rows.ReuseRecord = separator, -1, true
	rows.TrimLeadingSpace = separator != '\t' // it would swallow empty cells
	return rows
}

// Scanner reads a table a row at a time.
type Scanner struct {
	// Line is where the last row, or the mistake, begins.
	Line int

	rows        *csv.Reader
	text        *textfile.Limited
	linesBefore int
}

// NewScanner reads UTF-8 text that comes after some lines of its file.
func NewScanner(text io.Reader, separator rune, linesBefore int) *Scanner {
	limited := &textfile.Limited{From: text}
	return &Scanner{Line: linesBefore, rows: newCSV(limited, separator), text: limited, linesBefore: linesBefore}
}

// ErrMalformed marks the errors of Next that are the text's fault.
var ErrMalformed = errors.New("malformed row")

type malformed struct{ error }

func (m malformed) Unwrap() error      { return m.error }
func (malformed) Is(target error) bool { return target == ErrMalformed }

// Next returns the cells of the next row, which last until the next call, or io.EOF.
func (s *Scanner) Next() ([]string, error) {
	s.text.Left = MaxRow
	cells, err := s.rows.Read()
	if err == nil {
		line, _ := s.rows.FieldPos(0)
		s.Line = s.linesBefore + line
		return cells, nil
	}
	if mistake, ok := errors.AsType[*csv.ParseError](err); ok {
		s.Line = s.linesBefore + mistake.StartLine
		return nil, malformed{mistake.Err}
	}
	if errors.Is(err, textfile.ErrTooLong) {
		s.Line++
		return nil, malformed{fmt.Errorf("the row is longer than the limit of %d MiB; is a quote left open?", MaxRow>>20)}
	}
	return nil, err
}

// CheckWidth refuses a row that has something past the header's last column.
func (s *Scanner) CheckWidth(cells []string, width int) error {
	if len(cells) > width && !Blank(cells[width:]) {
		return fmt.Errorf("the row has %d cells, and the header %d; a cell that holds %q needs quotes", len(cells), width, s.rows.Comma)
	}
	return nil
}

// Blank reports whether no cell holds anything.
func Blank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return strings.TrimFunc(cell, isPadding) != "" })
}

// IsAside recognises a row that holds no data: an empty one, a remark, a fence or
// rule of Markdown, or the header again, as where files were joined.
func IsAside(cells, header []string) bool {
	return Blank(cells) || isRemark(cells) || isMarkdown(cells) ||
		slices.EqualFunc(cells, header, func(cell, name string) bool { return strings.TrimFunc(cell, isPadding) == name })
}

func isMarkdown(cells []string) bool {
	isRule := func(cell string) bool { return strings.Contains(cell, "---") && strings.Trim(cell, "-: ") == "" }
	return (strings.HasPrefix(cells[0], "```") || strings.HasPrefix(cells[0], "~~~")) && Blank(cells[1:]) ||
		slices.ContainsFunc(cells, isRule) && !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" && !isRule(cell) })
}

func isRemark(cells []string) bool {
	first := strings.TrimSpace(cells[0])
	return strings.HasPrefix(first, "# ") || strings.HasPrefix(first, "#") && Blank(cells[1:])
}
