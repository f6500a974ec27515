package table

import (
	"fmt"
	"io"
	"regexp"
	"strings"
)

var latexText = strings.NewReplacer(
	`\`, `\textbackslash{}`, "{", `\{`, "}", `\}`, "$", `\$`, "&", `\&`, "#", `\#`, "%", `\%`, "_", `\_`,
	"^", `\textasciicircum{}`, "~", `\textasciitilde{}`, "<", `$<$`, ">", `$>$`, "|", `$|$`, "[", "{[}", "*", "{*}",
	"×", `$\times$`, "±", `$\pm$`, "−", "$-$", "…", `\ldots{}`, "`", "", "\n", " ", "\r", " ",
)

// numeral is a number that text mode would set badly: a negative one, or a power.
var numeral = regexp.MustCompile(`^(\(?)(-?\d+(?:\.\d+)?)(?:e\+?(-?)0*(\d+))?([),;]?)$`)

func latexCell(cell string) string {
	words := strings.Split(cell, " ")
	for i, word := range words {
		switch parts := numeral.FindStringSubmatch(word); {
		case parts != nil && parts[4] != "":
			words[i] = fmt.Sprintf(`%s$%s \times 10^{%s%s}$%s`, parts[1], parts[2], parts[3], parts[4], parts[5])
		case parts != nil && parts[2][0] == '-':
			words[i] = fmt.Sprintf(`%s$%s$%s`, parts[1], parts[2], parts[5])
		default:
			words[i] = latexText.Replace(word)
		}
	}
	return strings.Join(words, " ")
}

// WriteLaTeX writes the cells as a tabular that needs no package.
func (t Table) WriteLaTeX(w io.Writer) error {
	columns := len(t.Header)
	for _, row := range t.Rows {
		columns = max(columns, len(row))
	}
	var text strings.Builder
	writeRow := func(row []string) {
		cells := make([]string, columns)
		for i, cell := range row {
			cells[i] = latexCell(cell)
		}
		text.WriteString(strings.Join(cells, " & ") + " \\\\\n")
	}
	fmt.Fprintf(&text, "\\begin{tabular}{%s}\n\\hline\n", strings.Repeat("l", max(1, columns)))
	if t.Header != nil {
		writeRow(t.Header)
		text.WriteString("\\hline\n")
	}
	for _, row := range t.Rows {
		writeRow(row)
	}
	_, err := io.WriteString(w, text.String()+"\\hline\n\\end{tabular}\n")
	return err
}
