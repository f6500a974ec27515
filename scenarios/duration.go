package scenarios

import (
	"math"
	"strconv"
	"time"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/timeunit"
)

// checkUnit refuses a number with a word that is no unit, such as "2 weeks".
func checkUnit(n *yamlfile.Node) error {
	if word := timeunit.Unknown(n.Text); word != "" {
		return n.Pos.Errorf("unknown unit %s; the units are %s", source.Quote(word), timeunit.Names)
	}
	return nil
}

// wallClock reads a length of real time, which needs a unit.
func wallClock(n *yamlfile.Node) (time.Duration, error) {
	nanoseconds, ok := timeunit.Parse(n.Text, time.Nanosecond)
	if !ok {
		if _, err := strconv.ParseFloat(n.Text, 64); err == nil {
			return 0, n.Pos.Errorf("a wall-clock time needs a unit, as in %ss; the units are %s", n.Text, timeunit.Names)
		}
		if err := checkUnit(n); err != nil {
			return 0, err
		}
		return 0, n.Expected("a duration such as 30s or 1h30m")
	}
	if nanoseconds < 1 || nanoseconds > float64(100*timeunit.Year) {
		return 0, n.Pos.Errorf("a wall-clock time must be over 0 and at most 100y, not %s", source.Quote(n.Text))
	}
	return time.Duration(math.Round(nanoseconds)), nil
}

const durationPattern = `^\s*([0-9.]+([eE][-+]?[0-9]+)?\s*(ms|s|min|m|h|d|y)\s*)+$`

func wallClockSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return d.Define("duration", func() *yamlfile.Schema {
		return &yamlfile.Schema{Type: yamlfile.Types{"string"}, Pattern: durationPattern}
	})
}
