package design

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/timeunit"
)

// endsInUnit matches a --vary whose last value is a length of time.
var endsInUnit = regexp.MustCompile(`=.*\d(ms|s|min|h|d|w|y)(:|$)`)

// UnitOf returns the unit of a parameter, where the file or the text that varies it
// shows it to be a time or a rate. Otherwise it is "".
func UnitOf(file *model.File, parameter, varied string) string {
	unit := cmp.Or(file.TimeUnit, time.Hour)
	owner, local, dotted := strings.Cut(parameter, ".")
	is := func(n *expr.Node, in string) bool {
		return n != nil && n.Op == expr.Name && (n.String() == parameter || dotted && in == owner && n.Ident() == local)
	}
	isTime := endsInUnit.MatchString(varied) || strings.HasSuffix(parameter, ".mttf") || strings.HasSuffix(parameter, ".mttr")
	for _, c := range file.Components {
		isTime = isTime || is(c.TTF.Mean, "") || is(c.TTR.Mean, "")
	}
	for _, m := range file.Models {
		switch body := m.Body.(type) {
		case *model.RBD:
			isTime = isTime || slices.ContainsFunc(body.Blocks, func(b model.Block) bool { return is(b.TTF.Mean, m.Name) || is(b.TTR.Mean, m.Name) })
		case *model.CTMC:
			if slices.ContainsFunc(body.Transitions, func(e model.Edge) bool { return is(e.Value, m.Name) }) {
				return "per " + timeunit.Symbol(unit)
			}
		}
	}
	if isTime {
		return timeunit.Plural(unit)
	}
	return ""
}
