package prism

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/convert/flat"
	"github.com/nines/nines/internal/model/expr"
)

func (e *Export) throughputs() (transitions []string) {
	for _, m := range e.model.Measures {
		m.Value.Walk(func(n *expr.Node) bool {
			if len(n.Path) == 2 && n.Path[1] == "throughput" {
				transitions = append(transitions, n.Args[0].Ident())
			}
			return true
		})
	}
	return transitions
}

// addProperties writes the availability and the measures. The file's own
// measures come first, and so keep their names.
func (e *Export) addProperties() (err error) {
	measures := slices.Clone(e.model.Measures)
	slices.SortStableFunc(measures, func(a, b flat.Measure) int { return rank(a) - rank(b) })
	if e.up != nil && !slices.ContainsFunc(measures, func(m flat.Measure) bool { return m.Name == "availability" }) {
		measures = append(measures, flat.Measure{Name: "availability", Value: &expr.Node{Op: expr.Call, Path: []string{e.model.Name, "availability"}}})
	}
	properties := translator{names: e.names, query: func(n *expr.Node) term {
		text := e.ask(n.Path[1], n.Args)
		if text == "" {
			err = cmp.Or(err, n.Pos.Errorf("PRISM has no property for %s", n))
		}
		return term{text, fractional}
	}}
	names := dialect.Names{}
	names.Reserve(append(strings.Fields(reserved), "up")...)
	written := map[string]string{}
	for _, m := range measures {
		// A file's measure is often just another mention of its model's.
		if text := bare(properties.number(m.Value).text); written[m.Name] != text {
			written[m.Name] = text
			fmt.Fprintf(&e.properties, "\"%s\": %s;\n", names.Claim(dialect.Identifier(m.Name)), text)
		}
	}
	return err
}

func rank(m flat.Measure) int {
	if m.FileLevel {
		return 0
	}
	return 1
}

// ask returns a query as a term, or "" if PRISM has no way to ask it.
func (e *Export) ask(query string, args []*expr.Node) string {
	switch timed := len(args) == 2; strings.TrimSuffix(query, "_with_repair") {
	case "availability", "unavailability":
		state := map[string]string{"availability": `"up"`, "unavailability": `!"up"`}[query]
		if len(args) > 0 {
			return e.operator(fmt.Sprintf("P=? [ F[%s,%[1]s] %s ]", e.time(args[0]), state))
		}
		return e.operator("S=? [ " + state + " ]")
	case "mttf", "mttr":
		share := map[string]string{"mttf": "availability", "mttr": "unavailability"}[query]
		return "(" + e.ask(share, nil) + "/" + e.reward("failures", e.flows.failures(), "S") + ")"
	case "mttff":
		return e.reward("time", "  true : 1;\n", `F !"up"`)
	case "reliability":
		return e.operator(`P=? [ G<=` + e.time(args[0]) + ` "up" ]`)
	case "unreliability":
		return e.operator(`P=? [ F<=` + e.time(args[0]) + ` !"up" ]`)
	case "P":
		if timed {
			return e.operator(fmt.Sprintf("P=? [ F[%s,%[1]s] %s ]", e.time(args[1]), e.condition(args[0])))
		}
		return e.operator("S=? [ " + bare(e.condition(args[0])) + " ]")
	case "E":
		if timed {
			return e.expectation(args[0], "I="+e.time(args[1]))
		}
		return e.expectation(args[0], "S")
	case "accumulated":
		return e.expectation(args[0], "C<="+e.time(args[1]))
	case "mean_time_to":
		return e.reward("time", "  true : 1;\n", "F "+e.condition(args[0]))
	case "throughput":
		return e.reward(args[0].Ident(), e.flows.firings(args[0].Ident()), "S")
	}
	return ""
}

func (e *Export) time(n *expr.Node) string {
	text := e.number(n).text
	if e.isDTMC {
		text = e.integer(n)
	}
	return "(" + bare(text) + ")"
}

// operator weighs a property by the initial states, if there are several.
func (e *Export) operator(property string) string {
	if len(e.starts) == 0 {
		return "(" + property + ")"
	}
	var terms []string
	for _, s := range e.starts {
		terms = append(terms, fmt.Sprintf("%s*filter(state, %s, %s)", literal(s.probability).text, property, s.condition))
	}
	return "(" + strings.Join(terms, " + ") + ")"
}

func (e *Export) expectation(value *expr.Node, formula string) string {
	return e.reward(cmp.Or(value.Ident(), "reward"), "  true : "+bare(e.number(value).text)+";\n", formula)
}

// reward asks about a reward structure, which it adds unless there is one with
// the same items.
func (e *Export) reward(name, items, formula string) string {
	if items = cmp.Or(items, "  true : 0;\n"); e.rewardNames[items] == "" {
		e.rewardNames[items] = e.rewardsTaken.Claim(dialect.Identifier(name))
		fmt.Fprintf(&e.rewards, "rewards \"%s\"\n%sendrewards\n", e.rewardNames[items], items)
	}
	return e.operator(fmt.Sprintf(`R{"%s"}=? [ %s ]`, e.rewardNames[items], formula))
}
