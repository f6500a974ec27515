package uptimelog

import (
	"fmt"
	"math"
	"math/bits"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/nines/nines/internal/input/sheet"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/timeunit"
)

const (
	decimalPoint = "point"
	decimalComma = "comma"
)

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

func allDigits(text string) bool {
	for i := range len(text) {
		if !isDigit(text[i]) {
			return false
		}
	}
	return true
}

// groupMarks only ever stand between thousands.
const groupMarks = " '’\u00a0\u202f"

// isNumber tells a number, in any country's spelling, from a date.
func isNumber(text string) bool {
	points, lastPoint := 0, 0
	for i, character := range text {
		switch {
		case '0' <= character && character <= '9', character == ',':
		case character == '.':
			if points++; points > 1 && i-lastPoint != 4 {
				return false // 31.01.2024
			}
			lastPoint = i
		case character == '-' || character == '+':
			if i > 0 && text[i-1]|0x20 != 'e' {
				return false
			}
		case character|0x20 != 'e' && !strings.ContainsRune(groupMarks, character):
			return false
		}
	}
	return text != "" && (isDigit(text[len(text)-1]) || text[len(text)-1] == '.')
}

// plainNumber spells a number with a decimal point and no thousands marks.
func (c *clock) plainNumber(text string) (string, error) {
	if allDigits(text) {
		return text, nil
	}
	withPoint, pointFits := sheet.Respell(text, '.')
	withComma, commaFits := sheet.Respell(text, ',')
	switch h := &c.decimal; {
	case !pointFits && !commaFits:
		return "", fmt.Errorf("%s is not a number", source.Quote(text))
	case pointFits && commaFits && withPoint == withComma:
		return withPoint, nil
	case pointFits && commaFits && h.known == "":
		h.guess = decimalPoint
		if h.doubt == nil && (c.semicolons || strings.Contains(text, ",")) {
			h.doubt = c.at.errorf("%s may be %s or %s; say which with --decimal point or --decimal comma", source.Quote(text), withPoint, withComma)
		}
		return withPoint, nil
	case pointFits && h.show(decimalPoint):
		return withPoint, nil
	case commaFits && h.show(decimalComma):
		return withComma, nil
	}
	return "", fmt.Errorf("%s does not have a decimal %s, as the other numbers or --decimal say", source.Quote(text), c.decimal.known)
}

// scale returns a plain number of units. It is exact to the nanosecond, which a
// float64 is not for a Unix time.
func scale(number string, unit time.Duration) (time.Duration, bool) {
	if strings.ContainsAny(number, "eE") {
		value, err := strconv.ParseFloat(number, 64)
		if err != nil || math.Abs(value) > float64(latest) {
			return 0, false
		}
		number = strconv.FormatFloat(value, 'f', -1, 64)
	}
	number, negative := strings.CutPrefix(number, "-")
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(number, "+"), ".")
	if whole == "" && fraction == "" || !allDigits(whole) || !allDigits(fraction) {
		return 0, false
	}
	var count, part, parts uint64 = 0, 0, 1
	for i := range len(whole) {
		if count = count*10 + uint64(whole[i]-'0'); count > uint64(latest)/uint64(unit) || i > 18 {
			return 0, false
		}
	}
	for i := range min(len(fraction), 18) {
		part, parts = part*10+uint64(fraction[i]-'0'), parts*10
	}
	high, low := bits.Mul64(part, uint64(unit))
	nanoseconds, remainder := bits.Div64(high, low, parts)
	if 2*remainder >= parts {
		nanoseconds++
	}
	length := time.Duration(count*uint64(unit) + nanoseconds)
	if negative {
		return -length, instant(length) < latest
	}
	return length, instant(length) < latest
}

// withUnits reads a length such as "90 s", "1h30m" or "2 hours, 5 minutes".
func withUnits(text string) (total time.Duration, ok bool) {
	for text != "" {
		rest := strings.TrimLeft(text, "0123456789.")
		number, word := text[:len(text)-len(rest)], strings.TrimLeft(rest, " ")
		rest = strings.TrimLeftFunc(word, unicode.IsLetter)
		if len(rest) == len(word) {
			return 0, false
		}
		unit := timeunit.Named(word[:len(word)-len(rest)])
		if unit == 0 {
			return 0, false
		}
		length, fits := scale(number, unit)
		if total += length; !fits || instant(total) >= latest {
			return 0, false
		}
		text, ok = strings.TrimLeft(rest, ", "), true
	}
	return total, ok
}

// A month and a year have no one length, so only zero of them is read.
var isoLength = lazily(`^P(?:0+Y)?(?:0+M)?(?:([\d.]+)W)?(?:([\d.]+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?$`)

// spelledLength is withUnits, and also reads ISO 8601, as in PT1H10M.
func spelledLength(text string) (total time.Duration, ok bool) {
	if text == "" || text[0]|0x20 != 'p' {
		return withUnits(text)
	}
	parts := isoLength().FindStringSubmatch(strings.ReplaceAll(strings.ToUpper(text), ",", "."))
	for i, unit := range []time.Duration{7 * timeunit.Day, timeunit.Day, time.Hour, time.Minute, time.Second} {
		if parts == nil || parts[i+1] == "" {
			continue
		}
		length, fits := scale(parts[i+1], unit)
		if total, ok = total+length, true; !fits || instant(total) >= latest {
			return 0, false
		}
	}
	return total, ok
}
