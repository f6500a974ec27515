package sheet

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
)

// Figure is a number in a cell.
type Figure struct {
	// Number is as strconv reads it, and Unit is the rest of the cell, such as "%",
	// "min", or a currency sign from either side.
	Number, Unit string
}

// Notation says which mark a table has for decimals.
type Notation struct {
	decimal byte // 0 if the table does not show
}

var figurePattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^([-+]?)(\p{Lu}{0,2}\p{Sc})? ?([-+]?)([.,]?\d(?:[\d.,' ]*\d)?\.?)([eE][-+]?\d+)? ?(.*)$`)
})

var typography = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u2212", "-", "\u2019", "'")

// Notation finds the decimal mark from the cells of some columns that can be read
// in only one way. Failing that it is a point, unless semicolons separate the
// cells, as they do where a comma is the mark.
func (t *Table) Notation(columns []int) Notation {
	seen := map[byte]bool{}
	for _, row := range t.Rows {
		for _, column := range columns {
			if parts := figurePattern().FindStringSubmatch(typography.Replace(row.Cell(column))); parts != nil {
				_, point := plain(parts[4], '.')
				_, comma := plain(parts[4], ',')
				seen['.'], seen[','] = seen['.'] || point && !comma, seen[','] || comma && !point
			}
		}
	}
	switch {
	case seen['.'] && !seen[',']:
		return Notation{'.'}
	case seen[','] && !seen['.']:
		return Notation{','}
	case !seen['.'] && t.separator != ';':
		return Notation{assumedPoint}
	}
	return Notation{}
}

// assumedPoint reads 1.234 as a decimal, but does not take 1,234 for thousands.
const assumedPoint = '?'

// IsFigure reports whether a cell begins as a number does.
func IsFigure(cell string) bool { return figurePattern().MatchString(typography.Replace(cell)) }

// Figure reads a cell.
func (n Notation) Figure(cell string) (Figure, error) {
	if cell == "" {
		return Figure{}, errors.New("the cell is empty")
	}
	parts := figurePattern().FindStringSubmatch(typography.Replace(cell))
	if parts == nil || parts[1] != "" && parts[3] != "" || parts[2] != "" && parts[6] != "" {
		return Figure{}, fmt.Errorf("expected a number, found %.40q", cell)
	}
	sign, digits := parts[1]+parts[3], parts[4]
	withPoint, point := plain(digits, '.')
	withComma, comma := plain(digits, ',')
	number := withPoint
	switch {
	case !point && !comma:
		return Figure{}, fmt.Errorf("expected a number, found %.40q", cell)
	case !point || comma && n.decimal == ',':
		number = withComma
	case !comma || withPoint == withComma || n.decimal == '.':
	case n.decimal != assumedPoint || strings.Contains(digits, ","):
		return Figure{}, fmt.Errorf("%.40q may be %s or %s; write it with no mark between thousands, or with another decimal place", cell, withPoint, withComma)
	}
	return Figure{sign + number + parts[5], parts[2] + parts[6]}, nil
}

// Respell rewrites a number, which may have a sign and an exponent, as strconv
// reads it. It reports whether the number is well formed with that decimal mark.
func Respell(number string, decimal byte) (string, bool) {
	if decimal == '.' && strings.Count(number, ".") < 2 && !strings.ContainsFunc(number, func(c rune) bool { return c < '+' || c == ',' || c > 'e' }) {
		return number, true
	}
	number = typography.Replace(number)
	digits := strings.TrimLeft(number, "+-")
	sign, exponent := number[:len(number)-len(digits)], ""
	if at := strings.IndexAny(digits, "eE"); at >= 0 {
		digits, exponent = digits[:at], digits[at:]
	}
	digits, ok := plain(digits, decimal)
	return sign + digits + exponent, ok
}

// plain rewrites digits with a point for their decimal mark and nothing between
// thousands, and reports whether they are well formed with that mark.
func plain(digits string, decimal byte) (string, bool) {
	whole, fraction, hasFraction := strings.Cut(digits, string(decimal))
	if strings.ContainsAny(fraction, ".,' ") {
		return "", false
	}
	if at := strings.IndexAny(whole, ".,' "); at >= 0 {
		groups := strings.Split(whole, whole[at:at+1])
		for i, group := range groups {
			if strings.ContainsAny(group, ".,' ") || len(group) != 3 && (i > 0 || len(group) == 0 || len(group) > 3) || whole[0] == '0' {
				return "", false
			}
		}
		whole = strings.Join(groups, "")
	}
	if hasFraction {
		return whole + "." + fraction, true
	}
	return whole, true
}
