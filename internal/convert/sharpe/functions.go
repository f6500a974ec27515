package sharpe

import (
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// arithmetic has SHARPE's functions of numbers, under our names.
var arithmetic = map[string]string{
	dialect.Exponential: "exp", "ln": "log", "sqrt": "sqrt", "fabs": "abs", "ceil": "ceil", "floor": "floor", "min": "min", "max": "max",
}

// subject is what an analysis function asks about.
type subject uint8

const (
	aState     subject = iota
	anyState           // a state or, with none, absorption
	absorption         // and no state
	theReward
)

// analysis describes a function of the form
// name({t;} chain {, state} {, parameter} {; arguments}).
type analysis struct {
	query     string
	subject   subject
	timed     bool
	sensitive bool
}

var analyses = map[string]analysis{
	"prob":   {"P", aState, false, false},
	"tvalue": {"P", anyState, true, false},
	"value":  {"P", absorption, true, false},
	"mean":   {"mean_time_to", absorption, false, false},
	"exrss":  {"E", theReward, false, false},
	"exrt":   {"E", theReward, true, false},
	"cexrt":  {"accumulated", theReward, true, false},

	"sprob":    {"P", aState, false, true},
	"stvalue":  {"P", aState, true, true},
	"sctvalue": {"accumulated", aState, true, true},
	"sexrss":   {"E", theReward, false, true},
	"sexrt":    {"E", theReward, true, true},
	"scexrt":   {"accumulated", theReward, true, true},
}

func (a analysis) usage(name string) string {
	usage := name + "("
	if a.timed {
		usage += "t; "
	}
	if usage += "chain"; a.subject == aState || a.subject == anyState {
		usage += ", state"
	}
	if a.sensitive {
		usage += ", parameter"
	}
	return usage + ")"
}

// checkSyntax refuses an operator or a function that is not supported.
func checkSyntax(n *expr.Node) error {
	name := strings.ToLower(n.Ident())
	switch _, known := analyses[name]; {
	case n.Op == expr.Call && !known && name != "sysprob" && arithmetic[name] == "":
		return n.Pos.Errorf("the SHARPE function %.40q is not supported", n.Ident())
	case n.Op.IsComparison() || n.Op == expr.And || n.Op == expr.Or || n.Op == expr.Not:
		return n.Pos.Errorf("conditions are not supported")
	}
	return nil
}

// question is a call of an analysis function.
type question struct {
	analysis
	at               source.Pos
	chain            *chain
	state, parameter string
	time             *expr.Node
	locals           map[string]*parameter
}

func (r *run) call(n *expr.Node) *expr.Node {
	name := strings.ToLower(n.Ident())
	if ours := arithmetic[name]; ours != "" {
		return expr.NewCall(n.Pos, ours, dialect.Rebuild(n, r.expand).Args...)
	}
	if answer := r.askStructure(name, n); answer != nil {
		return answer
	}
	q := r.question(name, n)
	if r.Err != nil {
		return expr.NewNumber(0, n.Pos)
	}
	value := r.answer(q)
	if !q.sensitive || r.Err != nil {
		return value
	}
	p := q.locals[q.parameter]
	if p == nil {
		p = r.binding(q.parameter)
	}
	if p == nil {
		return r.fail(n.Pos, "%s is by %.40q, which is not bound", name, q.parameter)
	}
	(&tracer{r, p, n.Pos, map[string]bool{}}).visit(value, "")
	return expr.NewCall(n.Pos, "derivative", value, expr.NewName(n.Pos, p.name))
}

// groups splits a call's arguments at its semicolons.
func groups(args []*expr.Node) [][]*expr.Node {
	split := [][]*expr.Node{nil}
	for _, arg := range args {
		if last := len(split) - 1; arg.Ident() != dialect.Semicolon {
			split[last] = append(split[last], arg)
		} else {
			split = append(split, nil)
		}
	}
	return split
}

func (r *run) question(name string, n *expr.Node) question {
	q, parts := question{analysis: analyses[name], at: n.Pos}, groups(n.Args)
	if q.timed && len(parts) > 1 && len(parts[0]) == 1 {
		q.time, parts = r.expand(parts[0][0]), parts[1:]
	}
	words := parts[0]
	if last := len(words) - 1; q.sensitive && last > 0 {
		q.parameter, words = words[last].Ident(), words[:last]
	}
	if len(words) == 2 && (q.subject == aState || q.subject == anyState) {
		q.state, words = words[1].Ident(), words[:1]
	}
	switch q.chain = r.chains[words[0].Ident()]; {
	case len(words) > 1 || len(parts) > 2 || q.timed && q.time == nil || q.sensitive && q.parameter == "" || q.subject == aState && q.state == "",
		slices.ContainsFunc(parts[0], func(word *expr.Node) bool { return len(word.Args) > 0 }):
		r.fail(n.Pos, "%s is supported in the form %s", name, q.usage(name))
	case q.chain == nil:
		r.fail(words[0].Pos, "no markov chain before this is named %.40q", words[0].Ident())
	case q.state != "" && !q.chain.known[q.state]:
		r.Check(q.chain.checkState(q.state, n.Pos))
	default:
		q.locals = r.arguments(q, slices.Concat(parts[1:]...))
	}
	return q
}

// arguments binds a chain's parameters. Equal values share a binding, so that
// the chain is solved once for them.
func (r *run) arguments(q question, values []*expr.Node) map[string]*parameter {
	if len(values) != len(q.chain.formals) {
		r.fail(q.at, "the model %s takes %d arguments after a semicolon, not %d", q.chain.name, len(q.chain.formals), len(values))
		return nil
	}
	locals := map[string]*parameter{}
	for i, formal := range q.chain.formals {
		value := r.expand(values[i])
		key := q.chain.name + " " + formal + " " + value.String() // no symbol has a space
		if r.symbols[key] == nil {
			name := q.chain.name + "_" + formal
			r.Check(dialect.CheckName(name, q.at))
			r.symbols[key] = &symbol{bound: r.bind(name, q.at, value)}
		}
		locals[formal] = r.symbols[key].bound
	}
	return locals
}

func (r *run) answer(q question) *expr.Node {
	c, trap := q.chain, ""
	absorbing := c.absorbing()
	steady := !q.timed && q.subject != absorption && c.irreducible()
	switch {
	case q.subject != theReward && q.state == "" && len(absorbing) == 0:
		return r.fail(q.at, "this asks about the time to absorption, and the chain %s has no absorbing state", c.name)
	case !q.timed && !steady && len(absorbing) == 0:
		return r.fail(q.at, "the chain %s is not irreducible and has no absorbing state, so SHARPE gives this no meaning", c.name)
	case !q.timed && !steady && q.state != "" && !slices.Contains(absorbing, q.state):
		trap = q.state // prob is then that of ever being there
	}
	in := r.instantiate(c, q.locals, trap)
	if !steady && len(in.initial) == 0 {
		return r.fail(q.at, "this depends on where the chain %s starts, and it has no initial probabilities", c.name)
	}
	call := &expr.Node{Op: expr.Call, Pos: q.at, Path: []string{in.name, q.query}}
	switch {
	case q.subject == theReward:
		call.Args = append(call.Args, r.reward(q))
	case q.state != "":
		call.Args = append(call.Args, expr.NewName(q.at, q.state))
	default:
		var states []*expr.Node
		for _, state := range absorbing {
			states = append(states, expr.NewName(q.at, state))
		}
		call.Args = append(call.Args, expr.New(expr.Or, states...))
	}
	if q.timed {
		call.Args = append(call.Args, q.time)
	}
	return call
}

// reward returns the sum of each state times its reward rate.
func (r *run) reward(q question) *expr.Node {
	if len(q.chain.rewards) == 0 && q.chain.defaultReward == nil {
		return r.fail(q.at, "the chain %s has no rewards", q.chain.name)
	}
	outer := r.locals
	r.locals = q.locals
	defer func() { r.locals = outer }()
	sum := expr.NewNumber(0, q.at)
	for state, rate := range q.chain.rewardRates() {
		term := expr.NewName(q.at, state)
		if rate = dialect.UnlessOne(r.expand(rate)); rate != nil {
			term = expr.New(expr.Mul, rate, term)
		}
		if sum.Op != expr.Number {
			term = expr.New(expr.Add, sum, term)
		}
		sum = term
	}
	return sum
}
