package sheet

import (
	"errors"
	"strconv"
	"strings"
	"testing"
)

func isName(heading string) bool { return heading == "name" }

// figures reads the second column as "number unit" for each row.
func figures(text string) (string, error) {
	table, err := Parse("t.csv", text, isName)
	if err != nil {
		return "", err
	}
	var read []string
	notation := table.Notation([]int{1})
	for _, row := range table.Rows {
		figure, err := notation.Figure(row.Cell(1))
		if err != nil {
			return "", row.Pos.Errorf("%w", err)
		}
		read = append(read, figure.Number+figure.Unit)
	}
	return strings.Join(read, " "), nil
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for text, want := range map[string]string{
		"name,x\na,1.234\nb,2e-3":                            "1.234 2e-3",
		"Offers, May\n\nname;x;;\na;1,5;;\n;;;\nb;1.234":     "1.5 1234",
		"sep=;\nname;x\na;1.234,5\nb;1,234":                  "1234.5 1.234",
		"name\tx\na\t1\u00a0234,5\nb\t\u22123":               "1234.5 -3",
		"name,x\na,\"$1,234.50\"\nb,\"1,234\"\nc,12 €":       "1234.50$ 1234 12€",
		"name,x\n# a remark\na,99.9%\nname,x\nb,1h30m\nc,.5": "99.9% 1h30m .5",
		"name;x\na;0,999\nb;1'000":                           "0.999 1000",

		"name;x\na;1.234":               `t.csv:2: "1.234" may be 1.234 or 1234`,
		"name,x\na,\"1,234\"":           `t.csv:2: "1,234" may be 1234 or 1.234`,
		"name;x\na;1,5\nb;1.5\nc;1.500": `t.csv:4: "1.500" may be`,
		"title\nname,x\na,1,5":          "t.csv:3: the row has 3 cells",
		"name,x\na,\"1\nb,2":            "t.csv:2: extraneous or missing \"",
		"name,x\na,1.2.3":               "t.csv:2: expected a number",
		"name,x\na,NaN":                 "t.csv:2: expected a number",
		"name,x\na":                     "t.csv:2: the cell is empty",
		"vendor,x\na,1":                 ErrNoHeader.Error(),
	} {
		got, err := figures(text)
		if err == nil && got != want || err != nil && !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q gave %q, %v; want %q", text, got, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("title\nname;x\na;\"1.234,5 €\"\nb;-$1e3")
	f.Fuzz(func(t *testing.T, text string) {
		table, err := Parse("t.csv", text, isName)
		if err != nil {
			return
		}
		for _, row := range table.Rows {
			if figure, err := table.Notation([]int{1}).Figure(row.Cell(1)); err == nil {
				if _, err := strconv.ParseFloat(figure.Number, 64); errors.Is(err, strconv.ErrSyntax) {
					t.Errorf("%q was read as %q", row.Cell(1), figure.Number)
				}
			}
		}
	})
}
