// Package quantity reads amounts of data and rates of transfer.
package quantity

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

const maxAmount = 1 << 62

func parse(text string, units map[string]float64) (int64, bool) {
	text = strings.TrimSpace(text)
	number := strings.TrimRightFunc(text, unicode.IsLetter)
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	value = math.Round(value * units[strings.ToLower(text[len(number):])])
	return int64(value), err == nil && value >= 1 && value <= maxAmount
}

// Bytes reads an amount such as 500MB. Its units are powers of 1024.
func Bytes(text string) (int64, error) {
	units := map[string]float64{}
	for i, prefix := range []string{"k", "m", "g", "t"} {
		for _, suffix := range []string{"", "b", "i", "ib"} {
			units[prefix+suffix] = math.Pow(1024, float64(i+1))
		}
	}
	if bytes, ok := parse(text, units); ok {
		return bytes, nil
	}
	return 0, fmt.Errorf("%q is not an amount such as 500MB or 8GB", text)
}

// BitsPerSecond reads a rate such as 10Mbit. Its units are powers of 1000.
func BitsPerSecond(text string) (int64, error) {
	if bits, ok := parse(strings.TrimSuffix(text, "/s"), map[string]float64{"bit": 1, "kbit": 1e3, "mbit": 1e6, "gbit": 1e9}); ok {
		return bits, nil
	}
	return 0, fmt.Errorf("%q is not a rate such as 500kbit or 10Mbit", text)
}
