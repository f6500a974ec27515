package sharpe

import (
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// maxEvents limits the events of all a script's structures, with every copy.
const maxEvents = 50_000

// structure is a block or an ftree as it was written. Its last element is the system.
type structure struct {
	header   chain // only its name, position and formals
	isBlock  bool
	elements map[string]*element
	top      string
}

// element is a component, an event or a gate. Its expressions are kept as text, like a var's.
type element struct {
	keyword string
	pos     source.Pos
	law     line // of a component or an event
	k, n    line // of a kofn
	inputs  []string
}

var (
	blockKeywords = []string{"comp", "series", "parallel", "kofn"}
	treeKeywords  = []string{"basic", "repeat", "transfer", "and", "or", "not", "nand", "nor", "kofn", "nkofn"}

	// laws has the number of arguments of each distribution.
	laws = map[string]int{"exp": 1, "prob": 1, "ss_unavail": 2, "inst_unavail": 2}
)

func (s *script) readStructure(header line, isBlock bool) *structure {
	st := &structure{header: chain{pos: header.pos}, isBlock: isBlock, elements: map[string]*element{}}
	s.readHeader(&st.header, header)
	keywords := map[bool][]string{true: blockKeywords, false: treeKeywords}[isBlock]
	s.block(header.pos, "model", func(l line) {
		word, rest := l.cut()
		e := &element{keyword: strings.ToLower(word), pos: l.pos}
		if !slices.Contains(keywords, e.keyword) {
			s.check(l.pos.Errorf("%.40q is not supported here; %s are", word, strings.Join(keywords, ", ")))
		}
		name, rest := s.name(rest)
		if s.readElement(st, e, rest); st.elements[name] != nil {
			s.check(l.pos.Errorf("%s is defined twice", name))
		}
		if st.elements[name], st.top = e, name; len(st.elements) > maxEvents {
			s.check(tooManyEvents(l.pos))
		}
	})
	if st.top == "" {
		s.check(header.pos.Errorf("the model %s is empty", st.header.name))
	}
	return st
}

func tooManyEvents(at source.Pos) error {
	return at.Errorf("with every copy, the script's block and ftree models have more than %d elements", maxEvents)
}

func (s *script) readElement(st *structure, e *element, rest line) {
	switch e.keyword {
	case "comp", "basic", "repeat":
		e.law = rest
		law, err := dialect.Parse(rest.text, rest.pos)
		if s.check(err); err != nil {
			return
		}
		if count := laws[strings.ToLower(law.Ident())]; count == 0 || count != len(law.Args) {
			s.check(rest.pos.Errorf("the distributions that are supported are exp(rate), prob(p), ss_unavail(rate, rate) and inst_unavail(rate, rate)"))
		}
		for _, arg := range law.Args {
			s.checkSyntax(arg)
		}
		return
	case "kofn", "nkofn":
		parts := slices.Collect(rest.results())
		if len(parts) != 3 {
			s.check(e.pos.Errorf("write %s NAME k, n, and then one name or n of them", e.keyword))
			return
		}
		e.k, e.n, rest = parts[0], parts[1], parts[2]
		s.expression(e.k)
		s.expression(e.n)
	}
	e.inputs = strings.Fields(rest.text)
	if single := e.keyword == "not" || e.keyword == "transfer"; len(e.inputs) == 0 || single && len(e.inputs) > 1 {
		s.check(e.pos.Errorf("this %s has %d inputs", e.keyword, len(e.inputs)))
	}
	for _, input := range e.inputs {
		switch source := st.elements[input]; {
		case source == nil:
			s.check(e.pos.Errorf("nothing before this is named %.40q", input))
		case e.keyword == "transfer" && source.law.text == "":
			s.check(e.pos.Errorf("a transfer is supported only to an event, and %s is none", input))
		case e.keyword == "transfer":
			source.keyword = "repeat"
		}
	}
}

// tree is a structure as one fault tree, while it is built. Each mention of a name is a
// copy of its own, unless it is a repeat.
type tree struct {
	*run
	structure *structure
	function  string
	time      *expr.Node
	body      *model.FaultTree
	names     dialect.Names
	shared    map[string]*expr.Node
	instance  *instance
}

// askStructure answers sysprob, tvalue, value or mean, or returns nil if n is not about a structure.
func (r *run) askStructure(function string, n *expr.Node) *expr.Node {
	t, parts := &tree{run: r, function: function}, groups(n.Args)
	if timed := function == "tvalue" || function == "value"; timed && len(parts) > 1 && len(parts[0]) == 1 {
		t.time, parts = parts[0][0], parts[1:]
	}
	if t.structure = r.structures[parts[0][0].Ident()]; t.structure == nil && function != "sysprob" {
		return nil
	} else if t.structure == nil {
		return r.fail(n.Pos, "no block or ftree before this is named %.40q", parts[0][0].Ident())
	}
	if len(parts[0]) > 1 || len(parts) > 2 || t.time == nil && function != "sysprob" && function != "mean" {
		return r.fail(n.Pos, "of a block or an ftree, ask sysprob(model), tvalue(t; model), value(t; model) or mean(model)")
	}
	if t.time != nil {
		t.time = r.expand(t.time)
	}
	outer, header := r.locals, &t.structure.header
	r.locals = r.arguments(question{at: n.Pos, chain: header}, slices.Concat(parts[1:]...))
	defer func() { r.locals = outer }()
	t.body, t.names, t.shared, t.instance = &model.FaultTree{}, dialect.Names{}, map[string]*expr.Node{}, &instance{name: r.models.Claim(header.name)}
	t.body.Down, r.used[header], r.byName[t.instance.name] = t.failed(t.structure.top), true, t.instance
	r.File.Models = append(r.File.Models, model.Model{Name: t.instance.name, Pos: header.pos, Body: t.body})
	query := "unavailability"
	if function == "mean" {
		query = "mttff"
	}
	return &expr.Node{Op: expr.Call, Pos: n.Pos, Path: []string{t.instance.name, query}}
}

// failed returns the condition that a new copy of an element has failed.
func (t *tree) failed(name string) *expr.Node {
	e := t.structure.elements[name]
	t.depth++
	defer func() { t.depth-- }()
	if t.events++; t.events > maxEvents {
		t.Check(tooManyEvents(e.pos))
	}
	switch {
	case !t.spend(1, e.pos):
		return expr.NewNumber(0, e.pos)
	case e.keyword == "transfer":
		return t.failed(e.inputs[0])
	case e.keyword == "repeat" && t.shared[name] != nil:
		return t.shared[name]
	case e.law.text != "":
		t.shared[name] = t.event(name, e)
		return t.shared[name]
	}
	gate := t.gate(e)
	if slices.Contains([]string{"not", "nand", "nor", "nkofn"}, e.keyword) {
		gate = expr.New(expr.Not, gate)
	}
	name = t.names.Claim(name)
	t.body.Gates = append(t.body.Gates, model.Gate{Name: name, Pos: e.pos, Expr: gate})
	return expr.NewName(e.pos, name)
}

func (t *tree) gate(e *element) *expr.Node {
	var inputs []*expr.Node
	for _, input := range e.inputs {
		if e.k.text == "" || len(e.inputs) > 1 {
			inputs = append(inputs, t.failed(input))
		}
	}
	switch e.keyword {
	case "series", "or", "nor":
		return expr.New(expr.Or, inputs...)
	case "parallel", "and", "nand", "not":
		return expr.New(expr.And, inputs...)
	}
	k, n := t.expand(e.k.expression()), t.expand(e.n.expression())
	if single := t.structure.elements[e.inputs[0]]; len(e.inputs) == 1 && (single.keyword == "comp" || single.keyword == "basic") {
		inputs = append(inputs, t.failed(e.inputs[0]))
		if t.Err == nil {
			t.body.Events[len(t.body.Events)-1].Count = n
		}
	} else if count := t.number(n); len(e.inputs) > 1 && count != float64(len(inputs)) || !(count >= 1 && count == float64(int(count))) {
		t.fail(e.pos, "this %s has n = %s, and %d inputs", e.keyword, strconv.FormatFloat(count, 'g', -1, 64), len(e.inputs))
	} else {
		for n = expr.NewNumber(count, e.pos); float64(len(inputs)) < count && t.Err == nil; {
			inputs = append(inputs, t.failed(e.inputs[0]))
		}
	}
	if t.structure.isBlock { // which works while k do
		k = expr.New(expr.Add, expr.New(expr.Sub, n, k), expr.NewNumber(1, e.pos))
	}
	return expr.NewCall(e.pos, "atleast", append([]*expr.Node{k}, inputs...)...)
}

func (t *tree) event(name string, e *element) *expr.Node {
	law, one := e.law.expression(), expr.NewNumber(1, e.pos)
	kind, args := strings.ToLower(law.Ident()), dialect.Rebuild(law, t.expand).Args
	byTime := func(rate *expr.Node) *expr.Node {
		return expr.New(expr.Sub, one, expr.NewCall(e.pos, "exp", expr.New(expr.Neg, expr.New(expr.Mul, rate, t.time))))
	}
	event := model.Block{Name: t.names.Claim(name), Pos: e.pos}
	switch timed := kind == "exp" || kind == "inst_unavail"; {
	case t.function == "mean" && kind == "exp":
		// The mean time to first failure counts no repair, but an event must state one.
		event.TTF.Mean, event.TTR.Mean = expr.New(expr.Div, one, args[0]), expr.NewNumber(0, e.pos)
	case t.function == "mean" || timed && t.time == nil:
		t.fail(e.pos, "%s is not supported for a model in which %s is %s(...)", t.function, name, kind)
	case kind == "prob":
		event.Probability = args[0]
	case kind == "exp":
		event.Probability = byTime(args[0])
	default:
		total := expr.New(expr.Add, args...)
		if event.Probability = expr.New(expr.Div, args[0], total); timed {
			event.Probability = expr.New(expr.Mul, event.Probability, byTime(total))
		}
	}
	for _, arg := range append(args, t.time) {
		if arg != nil { // for a sensitivity to trace
			t.instance.edges = append(t.instance.edges, model.Edge{Value: arg})
		}
	}
	t.body.Events = append(t.body.Events, event)
	return expr.NewName(e.pos, event.Name)
}
