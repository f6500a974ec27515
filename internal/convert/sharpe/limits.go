package sharpe

import (
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// Limits on a script, and on what its variables and chains expand to.
const (
	maxBytes   = 16 << 20
	maxTerms   = 2_000_000
	maxNesting = 5000
)

func tooLarge(at source.Pos) error {
	return at.Errorf("with its variables and chains expanded, the script has more than %d terms or %d levels", maxTerms, maxNesting)
}

// checkTerms refuses a script that is past the limit as it is written, and keeps
// none of its expressions meanwhile. It counts only what is sure to be expanded:
// not a var, a reward or a chain with parameters, which may go unused.
func checkTerms(name, text string) error {
	if len(text) <= maxTerms { // a term takes a byte or more
		return nil
	}
	terms, inChain, unsure := 0, false, false
	for lines := newLines(name, text); lines.more(); {
		l := lines.next()
		word, value := l.cut()
		switch keyword := strings.ToLower(word); {
		case l.is("end"):
			inChain, unsure = false, false
			continue
		case unsure:
			continue
		case !inChain && (keyword == "block" || keyword == "ftree"):
			unsure = true
			continue
		case keyword == "markov" && !inChain, keyword == "reward" && inChain:
			inChain, unsure = true, keyword == "reward" || strings.Contains(value.text, "(")
			continue
		case inChain || keyword == "bind":
			_, value = value.cut()
		case slices.Contains([]string{"var", "format", "echo", "epsilon", "factor"}, keyword):
			continue
		}
		for part := range value.results() {
			n, err := dialect.Parse(part.text, part.pos)
			if err != nil && !l.is("bind") {
				return nil // the script's reader explains it
			}
			if terms += termsOf(n); terms > maxTerms {
				return tooLarge(part.pos)
			}
		}
	}
	return nil
}

// termsOf leaves out the arguments of a question, most of which are names of chains and states.
func termsOf(n *expr.Node) int {
	if n == nil {
		return 0
	}
	terms := 1
	if n.Op != expr.Call || arithmetic[strings.ToLower(n.Ident())] != "" {
		for _, arg := range n.Args {
			terms += termsOf(arg)
		}
	}
	return terms
}

// sizer counts the terms that a run will expand, or fewer, and builds none of them.
// It passes over mistakes, which the run explains.
type sizer struct {
	variables    map[string]line
	chains       map[string]*chain
	asked        map[*chain]bool
	sizes        map[string]int // of variables, since a name last changed its meaning
	terms, depth int
}

func newSizer() *sizer {
	return &sizer{variables: map[string]line{}, chains: map[string]*chain{}, asked: map[*chain]bool{}, sizes: map[string]int{}}
}

// check refuses a script whose variables and chains expand past the limit.
func (z *sizer) check(statements []statement) error {
	silent := !slices.ContainsFunc(statements, func(s statement) bool { return s.keyword == "expr" })
	for _, s := range statements {
		if z.add(s.value, nil); z.terms > maxTerms {
			return tooLarge(s.pos)
		}
		switch s.keyword {
		case "markov":
			z.chains[s.chain.name] = s.chain
		case "var":
			z.variables[s.name] = s.written
		case "bind":
			delete(z.variables, s.name)
		default:
			continue
		}
		z.sizes = map[string]int{}
	}
	// Then, as run.finish does, the vars of a script with no expr, and the chains that are left.
	for _, s := range statements {
		if silent && s.keyword == "var" && z.variables[s.name] == s.written {
			if z.addVariable(s.name); z.terms > maxTerms {
				return tooLarge(s.pos)
			}
		}
	}
	for _, s := range statements {
		if c := s.chain; c != nil && len(c.formals) == 0 && !z.asked[c] {
			if z.addChain(c, false); z.terms > maxTerms {
				return tooLarge(c.pos)
			}
		}
	}
	return nil
}

// add counts an expression, in which formals hide the variables of their names.
func (z *sizer) add(n *expr.Node, formals []string) {
	if n == nil || z.terms > maxTerms {
		return
	}
	if z.depth >= maxNesting {
		z.terms = maxTerms + 1
		return
	}
	z.terms, z.depth = z.terms+1, z.depth+1
	defer func() { z.depth-- }()
	switch a, asks := analyses[strings.ToLower(n.Ident())]; {
	case n.Op == expr.Name && !slices.Contains(formals, n.Ident()):
		z.addVariable(n.Ident())
	case n.Op == expr.Call && asks:
		z.addQuestion(a, groups(n.Args), formals)
	default:
		for _, arg := range n.Args {
			z.add(arg, formals)
		}
	}
}

func (z *sizer) addVariable(name string) {
	written, isVariable := z.variables[name]
	if size, known := z.sizes[name]; known || !isVariable {
		z.terms += size
		return
	}
	before := z.terms
	z.sizes[name] = 0 // in case it leads back to itself
	z.add(written.expression(), nil)
	z.sizes[name] = z.terms - before
}

func (z *sizer) addQuestion(a analysis, parts [][]*expr.Node, formals []string) {
	words := 0
	if a.timed {
		words = 1
	}
	for i, part := range parts {
		for j, arg := range part {
			if i != words {
				z.add(arg, formals)
			} else if c := z.chains[arg.Ident()]; j == 0 && c != nil {
				z.addChain(c, a.subject == theReward)
			}
		}
	}
}

func (z *sizer) addChain(c *chain, withRewards bool) {
	z.asked[c] = true
	for i := 0; i < len(c.edges) && z.terms <= maxTerms; i++ {
		z.add(c.edges[i].Value, c.formals)
	}
	for _, start := range c.initial {
		z.add(start.value, c.formals)
	}
	if withRewards {
		for _, rate := range c.rewardRates() {
			z.add(rate, c.formals)
		}
	}
}
