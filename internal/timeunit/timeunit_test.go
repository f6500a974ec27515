package timeunit

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestDurations(t *testing.T) {
	for text, hours := range map[string]float64{
		"2000h": 2000, "100 min": 100.0 / 60, "90m": 1.5, "1h30m": 1.5, "1h 30min": 1.5, "1y": 8760, "2d": 48,
		"1800s": 0.5, "36ms": 1e-5, "0.1h": 0.1, ".5d": 12, "1e3h": 1000, "1.5E-1 h": 0.15, "100\u00a0h": 100,
	} {
		if got, ok := Parse(text, time.Hour); !ok || got != hours {
			t.Errorf("%q is %v, %v; want %v", text, got, ok, hours)
		}
	}
	for _, text := range []string{"", "h", "10", "1h30", "1H", "1.2.3h", "2 * h", "1h+1h", "--1h", "1e", "0x10s", "min(1)"} {
		if got, ok := Parse(text, time.Hour); ok {
			t.Errorf("%q is taken for %v", text, got)
		}
	}
}

func TestSpellingsOfAUnit(t *testing.T) {
	for _, symbol := range Symbols() {
		length := Length(symbol)
		assert.Equal(t, length, Length(Symbol(length)), symbol)
		assert.Equal(t, length, Named(strings.ToUpper(Plural(length))), symbol)
	}
	assert.Equal(t, time.Microsecond, Named("µs"))
	assert.Zero(t, Length("hours")+Length("ns")+Named("")+Named("month"))
}

func TestTheLastWordOfAHeading(t *testing.T) {
	for heading, want := range map[string]string{
		"duration (min)": "min", "TIME_MS": "MS", "durationMs": "Ms", "durationMS": "MS", "TTRSec": "Sec",
		"END": "", "Days": "", "LENGTH": "", "": "",
	} {
		_, word := CutLastWord(heading)
		assert.Equal(t, want, word, heading)
	}
}

func FuzzDuration(f *testing.F) {
	f.Add("1h 30min")
	f.Add("1.5e-3y")
	f.Fuzz(func(t *testing.T, text string) {
		hours, ok := Parse(text, time.Hour)
		minutes, okToo := Parse(text, time.Minute)
		if ok != okToo || math.IsNaN(hours) || math.Abs(hours) < 1e300 && math.Abs(minutes-60*hours) > 1e-9*math.Abs(minutes)+1e-300 {
			t.Errorf("%q is %v h and %v min", text, hours, minutes)
		}
	})
}
