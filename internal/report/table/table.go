// Package table writes cells for people, in a terminal or a page.
package table

import (
	"fmt"
	"html/template"
	"io"
	"strings"
	"text/tabwriter"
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

// HTML returns the cells as a table that scrolls sideways if it must.
func (t Table) HTML() template.HTML {
	var html strings.Builder
	writeRow := func(tag string, cells []string) {
		html.WriteString("<tr>")
		for _, cell := range cells {
			fmt.Fprintf(&html, "<%s>%s</%[1]s>", tag, template.HTMLEscapeString(cell))
		}
		html.WriteString("</tr>\n")
	}
	html.WriteString("<div class=\"wide\"><table>\n")
	if t.Header != nil {
		writeRow("th", t.Header)
	}
	for _, row := range t.Rows {
		writeRow("td", row)
	}
	return template.HTML(html.String() + "</table></div>")
}
