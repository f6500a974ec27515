// Package galileo reads dynamic fault trees in the Galileo text format, as Storm
// and DFTCalc write it. What would change the result and is not supported, such as
// repairs and inspections, is refused by name.
package galileo

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/textfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

const (
	maxBytes = 16 << 20
	maxWords = 1_000_000
	// missionTime is the parameter that holds the time of the unreliability.
	missionTime = "mission_time"
	treeName    = "tree"
)

var (
	gateKinds = map[string]model.GateKind{
		"and": model.AndGate, "or": model.OrGate, "pand": model.PriorityAnd, "por": model.PriorityOr,
		"wsp": model.SpareGate, "csp": model.SpareGate, "hsp": model.SpareGate, "spare": model.SpareGate,
		"seq": model.Sequence, "fdep": model.Dependency,
		"pand-incl": model.PriorityAnd, "por-incl": model.PriorityOr,
	}
	voting = regexp.MustCompile(`^(?:vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9}))$`)
)

type converter struct {
	dialect.Reading
	tree     model.DFT
	model    model.Model
	declared map[string]source.Pos
	spares   map[string]string // the type of the last spare gate that has each as a spare
}

// Read reads a tree. Its measures are mttf and, if choice sets mission_time, unreliability.
func Read(path string, choice dialect.Choice) (*model.File, error) {
	text, err := textfile.Read(path, maxBytes)
	if err != nil {
		return nil, err
	}
	return Convert(path, string(text), choice)
}

// Convert is Read for a file that is in memory.
func Convert(path, text string, choice dialect.Choice) (*model.File, error) {
	statements, err := split(path, text)
	if err != nil {
		return nil, err
	}
	c := &converter{declared: map[string]source.Pos{}, spares: map[string]string{}}
	for i := 0; i < len(statements) && c.Err == nil; i++ {
		c.statement(statements[i])
	}
	at := c.tree.Top.Pos
	if c.tree.Top.Name == "" {
		c.Fail(source.Pos{File: path, Line: 1}, `the file has no line such as toplevel "System";`)
	}
	for i := range c.tree.Events {
		c.finishEvent(&c.tree.Events[i])
	}
	c.model.Name, c.model.Pos, c.model.Body = treeName, at, &c.tree
	c.File.Models = []model.Model{c.model}
	ask := func(name string, args ...*expr.Node) {
		c.File.Measures = append(c.File.Measures, model.Measure{Name: name, Pos: at, Value: &expr.Node{Op: expr.Call, Pos: at, Path: []string{treeName, name}, Args: args}})
	}
	if time := choice.Set[missionTime]; time != nil {
		c.File.Parameters = []model.Parameter{{Name: missionTime, Pos: at, Value: time}}
		ask("unreliability", expr.NewName(at, missionTime))
	} else {
		c.Warn(source.Pos{File: path}, "give --time for the unreliability at a time")
	}
	ask("mttf")
	return c.Result()
}

func (c *converter) statement(words []word) {
	first := words[0]
	if keyword := strings.ToLower(first.text); !first.quoted && keyword == "param" {
		c.Fail(first.pos, "param is not supported; write a number, and change it with --set tree.EVENT.rate=VALUE")
		return
	} else if !first.quoted && keyword == "toplevel" {
		if len(words) != 2 || c.tree.Top.Name != "" {
			c.Fail(first.pos, "a file has one toplevel, which names one gate or event")
			return
		}
		c.tree.Top = model.Ref{Name: words[1].text, Pos: words[1].pos}
		return
	}
	c.Check(dialect.CheckName(first.text, first.pos))
	if earlier, taken := c.declared[first.text]; taken {
		c.Fail(first.pos, "%q is already defined, on line %d", first.text, earlier.Line)
	}
	switch c.declared[first.text] = first.pos; {
	case len(words) == 1:
		c.Fail(first.pos, "%s needs a type of gate, or a lambda", source.Quote(first.text))
	case len(words) > 2 && words[2].isEquals() && !strings.EqualFold(words[1].text, "pdep"):
		c.event(first, words[1:])
	default:
		c.gate(first, words[1], words[2:])
	}
}

func (c *converter) gate(name, written word, inputs []word) {
	kind := strings.ToLower(written.text)
	g := model.DynamicGate{Name: name.text, Pos: name.pos, Kind: gateKinds[kind]}
	if match := voting.FindStringSubmatch(kind); match != nil {
		g.Kind = model.VotingGate
		g.Need, _ = strconv.Atoi(match[1] + match[2])
		if of, err := strconv.Atoi(match[3]); err == nil && of != len(inputs) {
			c.Fail(written.pos, "the %s gate %s has %d inputs", kind, name.text, len(inputs))
		}
	}
	if strings.Contains(kind, "insp") {
		c.Fail(written.pos, "the inspection %s is not supported: nothing in the tree can be repaired", source.Quote(written.text))
	} else if g.Kind == "" {
		c.Fail(written.pos, "the gate type %s is not supported; and, or, KofN, votK, pand, por, wsp, csp, hsp, seq and fdep are", source.Quote(written.text))
	}
	for position, input := range inputs {
		if input.isEquals() {
			c.Fail(input.pos, `expected an input of %s, found "="; is a ";" missing before this line?`, name.text)
		}
		if g.Inputs = append(g.Inputs, model.Ref{Name: input.text, Pos: input.pos}); g.Kind == model.SpareGate && position > 0 {
			c.spares[input.text] = kind
		}
	}
	c.tree.Gates = append(c.tree.Gates, g)
}

func (c *converter) event(name word, words []word) {
	e, given := model.DynamicEvent{Name: name.text, Pos: name.pos}, map[string]bool{}
	for ; len(words) > 0 && c.Err == nil; words = words[3:] {
		if len(words) < 3 || !words[1].isEquals() {
			c.Fail(words[0].pos, `expected an attribute such as lambda=0.001, found %s; is a ";" missing before it?`, source.Quote(words[0].text))
			return
		}
		key, at := strings.ToLower(words[0].text), words[2].pos
		value, err := strconv.ParseFloat(words[2].text, 64)
		switch {
		case err != nil || !(value >= 0 && value <= 1e100):
			c.Fail(at, "%s must be a number that is not negative, not %s", source.Quote(key), source.Quote(words[2].text))
		case given[key]:
			c.Fail(words[0].pos, "%s has %s twice", name.text, key)
		case key == "lambda":
			e.Rate = expr.NewNumber(value, at)
		case key == "prob":
			e.Probability = expr.NewNumber(value, at)
		case key == "dorm":
			e.Dormancy = expr.NewNumber(value, at)
		case key == "phases" && value >= 1 && value <= 1e9 && value == float64(int(value)):
			e.Phases = int(value)
		case key == "interval": // the phase from which an inspection acts, and there is none
		case key == "cov" && value == 1, key == "repl" && value == 1, key == "res" && value == 0, key == "repair" && value == 0:
		default:
			c.Fail(words[0].pos, "the attribute %.40s=%g is not supported; an event has lambda, dorm and phases, or prob", key, value)
		}
		given[key] = true
	}
	if e.Rate != nil && e.Probability != nil {
		c.Fail(name.pos, "%s has both lambda and prob, which tools read in different ways; join two events with a gate", name.text)
	} else if e.Rate == nil && e.Probability == nil {
		c.Fail(name.pos, "%s needs lambda or prob", name.text)
	}
	c.tree.Events = append(c.tree.Events, e)
}

// finishEvent gives a spare the dormancy of its gate's type, unless it has its own,
// and makes the event's numbers parameters.
func (c *converter) finishEvent(e *model.DynamicEvent) {
	implied, isImplied := map[string]float64{"csp": 0, "hsp": 1}[c.spares[e.Name]]
	switch {
	case e.Rate == nil:
		e.Dormancy = nil
	case e.Dormancy == nil && isImplied:
		e.Dormancy = expr.NewNumber(implied, e.Pos)
	case e.Dormancy == nil && c.spares[e.Name] != "":
		c.Warn(e.Pos, "the spare %s has no dorm, so it fails as fast as when in use", e.Name)
	case isImplied && e.Dormancy.Value != implied:
		c.Warn(e.Pos, "%s is the spare of a %s gate, but its own dorm=%g is used", e.Name, c.spares[e.Name], e.Dormancy.Value)
	}
	e.Rate = c.model.Declare(e.Name, "rate", e.Rate, model.NotNegative)
	e.Dormancy = c.model.Declare(e.Name, "dormancy", e.Dormancy, model.NotNegative)
	e.Probability = c.model.Declare(e.Name, "probability", e.Probability, model.Probability)
}
