// Package sharpe reads the part of SHARPE's language that describes Markov chains,
// block diagrams and fault trees: markov, block, ftree, bind, var and expr, with the sensitivity functions of Matos
// (2011, appendix A).
//
// A script is a sequence, and a scenario is not. So each binding becomes a
// parameter of its own, each expr a measure, and a chain one model for each set
// of bindings under which it is used.
package sharpe

import (
	"cmp"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/textfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Read converts the script at path.
func Read(path string, choice dialect.Choice) (*model.File, error) {
	text, err := textfile.Read(path, maxBytes)
	if err != nil {
		return nil, err
	}
	return Convert(path, string(text), choice)
}

// Convert converts the text of a script, which errors call name.
func Convert(name, text string, choice dialect.Choice) (*model.File, error) {
	if err := checkTerms(name, text); err != nil {
		return nil, err
	}
	s := script{lines: newLines(name, text)}
	if s.read(); s.err != nil {
		return nil, s.err
	}
	if len(s.statements) == 0 {
		return nil, source.Pos{File: name}.Errorf("the script has no markov, bind, var or expr")
	}
	if err := newSizer().check(s.statements); err != nil {
		return nil, err
	}
	r := newRun(choice)
	r.execute(s.statements)
	return r.Result()
}

// symbol is what a name means at present: a bound value, or a var's expression.
type symbol struct {
	bound      *parameter
	variable   line
	busy, used bool
}

// parameter is one binding of a name.
type parameter struct {
	name  string // in the file
	value *expr.Node
}

// run executes a script.
type run struct {
	dialect.Reading

	symbols        map[string]*symbol
	locals         map[string]*parameter // the arguments of the chain being expanded
	parameters     map[string]*parameter // by their names in the file
	chains         map[string]*chain
	structures     map[string]*structure
	events         int // of all the structures
	used           map[*chain]bool
	instances      map[string]*instance // by their rates and initial probabilities
	byName         map[string]*instance
	values, models dialect.Names
	terms, depth   int
}

func newRun(choice dialect.Choice) *run {
	return &run{
		Reading: dialect.Reading{Choice: choice}, symbols: map[string]*symbol{}, parameters: map[string]*parameter{}, chains: map[string]*chain{},
		instances: map[string]*instance{}, values: dialect.Names{}, models: dialect.Names{}, used: map[*chain]bool{},
		byName: map[string]*instance{}, structures: map[string]*structure{},
	}
}

func (r *run) fail(at source.Pos, format string, args ...any) *expr.Node {
	r.Fail(at, format, args...)
	return expr.NewNumber(0, at)
}

func (r *run) execute(statements []statement) {
	for _, s := range statements {
		if s.chain != nil {
			r.values.Reserve(s.chain.states...)
		}
	}
	for _, s := range statements {
		switch s.keyword {
		case "markov":
			r.chains[s.chain.name] = s.chain
			delete(r.structures, s.chain.name)
		case "structure":
			r.structures[s.structure.header.name] = s.structure
		case "bind":
			r.symbols[s.name] = &symbol{bound: r.bind(s.name, s.pos, r.expand(s.value))}
		case "var":
			r.symbols[s.name] = &symbol{variable: s.written}
		default:
			r.print(s.assignment)
		}
	}
	r.finish(statements)
}

// finish keeps what no expr has asked for.
func (r *run) finish(statements []statement) {
	silent := len(r.File.Measures) == 0
	for _, s := range statements {
		switch meaning := r.symbols[s.name]; {
		case s.keyword != "var" || meaning.variable != s.written:
		case silent:
			r.print(assignment{s.name, s.pos, expr.NewName(s.pos, s.name)})
		case !meaning.used:
			r.Warn(s.pos, "no expr uses the var %s, so it is not a measure", s.name)
		}
	}
	for _, s := range statements {
		switch c := s.chain; {
		case s.structure != nil && !r.used[&s.structure.header]:
			r.Warn(s.structure.header.pos, "no expr asks about %s, so it is not a model", s.structure.header.name)
		case c == nil || r.used[c]:
		case len(c.formals) > 0:
			r.Warn(c.pos, "nothing gives values to the parameters of the chain %s, so it is not a model", c.name)
		default:
			r.instantiate(c, nil, "")
		}
	}
}

func (r *run) bind(name string, at source.Pos, value *expr.Node) *parameter {
	p := &parameter{r.values.Claim(name), value}
	r.parameters[p.name] = p
	r.File.Parameters = append(r.File.Parameters, model.Parameter{Name: p.name, Pos: at, Value: value})
	return p
}

func (r *run) print(a assignment) {
	if dialect.CheckName(a.name, a.pos) != nil {
		a.name = "expr"
	}
	value := r.expand(a.value)
	r.File.Measures = append(r.File.Measures, model.Measure{Name: r.values.Claim(a.name), Pos: a.pos, Value: value})
}

// spend counts terms against the limit, and reports whether to go on.
func (r *run) spend(terms int, at source.Pos) bool {
	if r.terms += terms; r.Err == nil && (r.terms > maxTerms || r.depth > maxNesting) {
		r.Err = tooLarge(at)
	}
	return r.Err == nil
}

// expand translates an expression under the present bindings.
func (r *run) expand(n *expr.Node) *expr.Node {
	r.depth++
	defer func() { r.depth-- }()
	switch {
	case !r.spend(1, n.Pos):
		return expr.NewNumber(0, n.Pos)
	case n.Op == expr.Name:
		return r.expandName(n)
	case n.Op == expr.Call:
		return r.call(n)
	}
	return dialect.Rebuild(n, r.expand)
}

func (r *run) binding(name string) *parameter {
	if s := r.symbols[name]; s != nil {
		return cmp.Or(r.locals[name], s.bound)
	}
	return r.locals[name]
}

func (r *run) expandName(n *expr.Node) *expr.Node {
	name := n.Ident()
	if p := r.binding(name); p != nil {
		return expr.NewName(n.Pos, p.name)
	}
	s := r.symbols[name]
	switch given := r.Choice.Set[name]; {
	case s == nil && given != nil && r.values[name] == 0:
		r.symbols[name] = &symbol{bound: r.bind(name, n.Pos, given)}
		return n
	case s == nil:
		return r.fail(n.Pos, "%.40q is not bound; bind it before this is used, or give it with --set", name)
	case s.busy:
		return r.fail(n.Pos, "the var %s depends on itself", name)
	}
	locals := r.locals
	s.busy, s.used, r.locals = true, true, nil
	defer func() { s.busy, r.locals = false, locals }()
	return r.expand(s.variable.expression())
}
