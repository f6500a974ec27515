package validate

import (
	"cmp"
	"fmt"
	"slices"
)

// Method names a way to build the interval.
type Method string

// The methods.
const (
	// Auto is Paired where the history allows it, and RatioMethod elsewhere. For a
	// log, it adds the uncertainty of the components' own times.
	Auto Method = "auto"
	// F is the published interval, exact for exponential up and down times.
	F Method = "f"
	// RatioMethod is a distribution-free interval over up-down cycles.
	RatioMethod Method = "ratio"
	// Paired replays the faults through the structure, as a control variate.
	// It takes the components' stated times on trust.
	Paired Method = "paired"
)

const judgeProduction, judgeRun = "production", "run"

// Options say how to judge. A zero field takes its default.
type Options struct {
	Method Method
	// Confidence is 0.95 by default.
	Confidence float64
	// Tolerance sets the band [1/(1+Tolerance), 1+Tolerance]; 0.25 by default.
	Tolerance float64
	// RareDefect withholds a confirmation until there were faults enough to
	// exclude a defect that strikes this share of them, such as 0.05.
	RareDefect float64
	// Sequential widens the interval so that the verdict stays valid when the
	// run is judged again and again, and stopped at the first verdict.
	Sequential bool
	// Judge is "production", the default, or "run" to make each service's
	// RunVerdict its verdict.
	Judge string
	// Objective is an availability that replaces each claim's own objective.
	Objective float64
	// Trace asks for each service's Trace.
	Trace bool
}

// Check reports an option that is out of its range.
func (o Options) Check() error {
	o = o.withDefaults()
	switch {
	case !slices.Contains([]Method{Auto, F, RatioMethod, Paired}, o.Method):
		return fmt.Errorf("unknown method %q: use auto, paired, ratio or f", o.Method)
	case !(o.Confidence > 0 && o.Confidence < 1):
		return fmt.Errorf("the confidence is %v: it must be between 0 and 1, such as 0.95", o.Confidence)
	case !(o.Tolerance > 0 && o.Tolerance <= 1e6):
		return fmt.Errorf("the tolerance is %v: it must be above 0, such as 0.25", o.Tolerance)
	case o.Judge != judgeProduction && o.Judge != judgeRun:
		return fmt.Errorf("cannot judge %q: use production or run", o.Judge)
	case !(o.Objective >= 0 && o.Objective < 1):
		return fmt.Errorf("the objective is %v: it must be an availability under 1, such as 0.9999 or 99.99%%", o.Objective)
	case !(o.RareDefect >= 0 && o.RareDefect < 1):
		return fmt.Errorf("the rare defect's share is %v: it must be between 0 and 1, such as 0.05", o.RareDefect)
	}
	return nil
}

func (o Options) withDefaults() Options {
	o.Method = cmp.Or(o.Method, Auto)
	o.Judge = cmp.Or(o.Judge, judgeProduction)
	o.Confidence = cmp.Or(o.Confidence, 0.95)
	o.Tolerance = cmp.Or(o.Tolerance, 0.25)
	return o
}
