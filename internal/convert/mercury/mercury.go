// Package mercury writes a net in the script language of the Mercury tool. It uses only
// the forms that public scripts show.
package mercury

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/nines/nines/internal/convert/cases"
	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/convert/flat"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

var keywords = strings.Fields(`SPN RBD markov main place tokens timedTransition immediateTransition inputs outputs inhibitors delay weight priority
	serverType enablingFunction metric expression solve println type parameters availability reliability mttf mttr block series parallel top
	state transition rate up reward time if else for while in range step function return`)

type writer struct {
	*cases.Writer
	text     strings.Builder
	analysis string
}

// Write writes a net, or a continuous-time chain as a net, with a main that prints its measures.
func Write(out io.Writer, m *flat.Model) (warnings []string, err error) {
	base, err := cases.NewWriter(m, "Mercury", keywords...)
	if err != nil {
		return nil, err
	}
	w := &writer{Writer: base, analysis: "stationaryAnalysis"}
	for _, c := range m.Constants {
		w.printf("%s = %s;\n", w.Ident(c.Name), w.Literal(expr.NewName(c.Value.Pos, c.Name), "a parameter"))
	}
	name := w.Claim(m.Name)
	w.printf("\nSPN %s {\n", name)
	for _, p := range w.Net.Places {
		w.printf("    place %s( tokens = %s );\n", w.Ident(p.Name), w.Plain(cmp.Or(p.Tokens, expr.NewNumber(0, p.Pos)), "a marking"))
	}
	for i := range w.Net.Transitions {
		w.transition(&w.Net.Transitions[i])
	}
	measures := w.Measures()
	for _, measure := range measures {
		w.printf("\n    metric %s = %s( expression = %q );\n", measure.Name, w.analysis, measure.Text)
	}
	w.printf("}\n\nmain {\n")
	for _, measure := range measures {
		w.printf("    %[1]s = solve( %[2]s, %[3]s );\n    println( \"%[3]s: \" .. %[1]s );\n", w.Claim(measure.Name+"_value"), name, measure.Name)
	}
	if w.printf("}\n"); w.Err != nil {
		return nil, w.Err
	}
	_, err = io.WriteString(out, w.text.String())
	return w.Warnings, err
}

func (w *writer) printf(format string, args ...any) { fmt.Fprintf(&w.text, format, args...) }

func (w *writer) transition(t *model.Transition) {
	var keys []string
	for _, side := range []struct {
		key  string
		arcs []model.Arc
	}{{"inputs", t.In}, {"outputs", t.Out}, {"inhibitors", t.Inhibit}} {
		if len(side.arcs) > 0 {
			keys = append(keys, side.key+" = ["+w.arcs(side.arcs)+"]")
		}
	}
	if t.Guard != nil {
		keys = append(keys, fmt.Sprintf("enablingFunction = %q", w.Condition(t.Guard)))
	}
	kind, one := "timedTransition", expr.NewNumber(1, t.Pos)
	switch mean, d := cases.MeanDelay(t), t.Delay.Dist; {
	case mean != nil:
		keys = append(keys, "delay = "+w.Plain(mean, "a delay"))
	case d == nil:
		kind = "immediateTransition"
		keys = append(keys, "priority = "+w.Literal(cmp.Or(t.Priority, one), "a priority"), "weight = "+w.Plain(cmp.Or(t.Weight, one), "a weight"))
	case d.Name == "deterministic":
		w.analysis = "stationarySimulation"
		keys = append(keys, `delay = ( type = "Deterministic", parameters = ( Value = `+w.Plain(d.Args[0].Value, "a delay")+" ) )")
	default:
		w.Refuse(expr.NewNumber(0, d.Pos), "a delay that is "+d.Name+"; exponential and deterministic ones are written")
	}
	if servers, _ := w.Number(cmp.Or(t.Servers, one)); servers != 1 {
		w.Refuse(t.Servers, "a number of servers other than 1 or infinite")
	}
	if t.InfiniteServers {
		keys = append(keys, `serverType = "InfiniteServer"`)
	}
	w.printf("\n    %s %s(\n        %s\n    );\n", kind, w.Claim(t.Name), strings.Join(keys, ",\n        "))
}

func (w *writer) arcs(arcs []model.Arc) string {
	written := make([]string, len(arcs))
	for i, a := range arcs {
		written[i] = w.Ident(a.Place)
		if dialect.UnlessOne(a.Multiplicity) == nil {
			continue
		}
		if _, fixed := w.Number(a.Multiplicity); fixed {
			written[i] += "(" + w.Literal(a.Multiplicity, "a multiplicity") + ")"
			continue
		}
		switch all := w.Cases(a.Multiplicity); len(all) {
		case 1:
			written[i] += fmt.Sprintf("(%q)", all[0].Then)
		case 2:
			written[i] += fmt.Sprintf(`("IF%s:(%s)ELSE(%s)")`, all[0].If, all[0].Then, all[1].Then)
		default:
			w.Refuse(a.Multiplicity, "a multiplicity with more than two cases")
		}
	}
	return strings.Join(written, ", ")
}
