// Package table writes cells for people, in a terminal or a page.
package table

import (
	"encoding/csv"
	"fmt"
	"html/template"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode/utf8"

	"github.com/nines/nines/internal/input/sheet"
)

// Table is rows of text. The caller shows its Title, and Header may be nil.
type Table struct {
	Title  string
	Header []string
	Rows   [][]string
}

// WriteText writes the cells in columns.
func (t Table) WriteText(w io.Writer) {
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	if t.Header != nil {
		fmt.Fprintln(columns, strings.Join(t.Header, "\t"))
	}
	for _, row := range t.Rows {
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	_ = columns.Flush() // a Builder takes everything
	for line := range strings.Lines(text.String()) {
		fmt.Fprintln(w, strings.TrimRight(line, " \n"))
	}
}

// maxPrinted is how many letters of a table's longest words fit across a sheet.
const maxPrinted = 105

// HTML returns the cells as a table that scrolls sideways if it must. One that is
// too wide for paper is printed in parts, each with the first column.
func (t Table) HTML() template.HTML {
	parts := t.printedParts()
	if len(parts) < 2 {
		return t.element("wide", nil)
	}
	html := t.element("wide on-screen", nil)
	for _, columns := range parts {
		html += t.element("wide in-print", columns)
	}
	return html
}

// printedParts lists the columns of each part.
func (t Table) printedParts() (parts [][]int) {
	var widths []int
	for _, row := range append([][]string{t.Header}, t.Rows...) {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			for word := range strings.FieldsSeq(breakable.ReplaceAllString(cell, "$1 $2")) {
				widths[i] = max(widths[i], utf8.RuneCountInString(word)+2)
			}
		}
	}
	used := 0
	for i := 1; i < len(widths); i++ {
		if len(parts) == 0 || used+widths[i] > maxPrinted {
			parts, used = append(parts, []int{0}), widths[0]
		}
		parts[len(parts)-1], used = append(parts[len(parts)-1], i), used+widths[i]
	}
	return parts
}

// breakable is where a name, but never a number, may go on to the next line.
var breakable = regexp.MustCompile(`([._])(\pL)`)

// element writes some columns, or all for nil.
func (t Table) element(class string, columns []int) template.HTML {
	var html strings.Builder
	writeRow := func(tag string, cells []string) {
		html.WriteString("<tr>")
		for i, cell := range cells {
			if columns == nil || slices.Contains(columns, i) {
				fmt.Fprintf(&html, "<%s>%s</%[1]s>", tag, breakable.ReplaceAllString(template.HTMLEscapeString(cell), "$1<wbr>$2"))
			}
		}
		html.WriteString("</tr>\n")
	}
	fmt.Fprintf(&html, "<div class=%q><table>\n", class)
	if t.Header != nil {
		html.WriteString("<thead>")
		writeRow("th", t.Header)
		html.WriteString("</thead>")
	}
	for _, row := range t.Rows {
		writeRow("td", row)
	}
	return template.HTML(html.String() + "</table></div>")
}

// WriteCSV writes the cells for a spreadsheet, in which no text is a formula.
func (t Table) WriteCSV(w io.Writer) error {
	var rows [][]string
	for _, row := range append([][]string{t.Header}, t.Rows...) {
		row = slices.Clone(row)
		for i, cell := range row {
			if _, err := strconv.ParseFloat(cell, 64); err != nil {
				row[i] = sheet.EscapeCell(cell)
			}
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// Number writes a cell of a CSV table, with all its digits.
func Number(x float64) string { return strings.TrimPrefix(strconv.FormatFloat(x, 'g', -1, 64), "+") }
