package fit

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/model/distspec"
	"github.com/nines/nines/internal/timeunit"
)

type key struct {
	name  string
	value float64
}

// keysOf is how a scenario file writes a distribution.
func keysOf(d distributions.Distribution) []key {
	switch d := d.(type) {
	case distributions.Weibull:
		return []key{{"shape", d.Shape}, {"scale", d.Scale}}
	case distributions.LogNormal:
		return []key{{"mean", d.Mean()}, {"sd", math.Sqrt(d.Variance())}}
	case distributions.Gamma:
		return []key{{"shape", d.Shape}, {"mean", d.Mean()}}
	case distributions.Normal:
		return []key{{"mean", d.Mu}, {"sd", d.Sigma}}
	case distributions.Deterministic:
		return []key{{"value", d.Value}}
	}
	return []key{{"mean", d.Mean()}}
}

func yamlOf(name string, d distributions.Distribution) string {
	text := "{dist: " + name
	for _, k := range keysOf(d) {
		if distspec.UnitOf(k.name) == distspec.Time {
			text += ", " + k.name + ": " + timeText(k.value)
		} else {
			text += ", " + k.name + ": " + digits(k.value)
		}
	}
	return text + "}"
}

func digits(x float64) string { return strconv.FormatFloat(x, 'g', 4, 64) }

// timeText writes a time with its unit, so that it means the same in any scenario.
func timeText(seconds float64) string {
	for _, unit := range []struct {
		length time.Duration
		least  float64
	}{{timeunit.Year, 10}, {timeunit.Day, 2}, {time.Hour, 2}, {time.Minute, 2}, {time.Second, 1}} {
		if count := seconds / unit.length.Seconds(); count >= unit.least {
			return digits(count) + timeunit.Symbol(unit.length)
		}
	}
	return digits(seconds*1000) + "ms"
}

// stanza is the components section for the subjects that have both their times.
func stanza(fits []Fit) string {
	var text strings.Builder
	names := dialect.Names{}
	names.Reserve("and", "or", "not")
	for _, f := range fits {
		if f.Up.line == "" || f.Down.line == "" {
			continue
		}
		fmt.Fprintf(&text, "  %s:\n    %s\n    %s\n", names.Claim(plainName(f.Name)), f.Up.line, f.Down.line)
	}
	if text.Len() == 0 {
		return ""
	}
	return "components:\n" + text.String()
}

// plainName makes a name that needs no quotes, in YAML or in an expression.
func plainName(name string) string {
	const limit = 64
	name = strings.Join(strings.FieldsFunc(name, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '_'
	}), "_")
	if name == "" || name[0] <= '9' || strings.EqualFold(name, "null") {
		name = "component_" + name
	}
	return name[:min(len(name), limit)]
}
