package sharpe

import (
	"cmp"
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// assignment is a name and an expression: a line of bind, var, reward or the
// initial probabilities. A result that expr prints is named by its text.
type assignment struct {
	name  string
	pos   source.Pos
	value *expr.Node
}

// statement is a chain, a structure, or a bind, var or expr of one assignment.
type statement struct {
	keyword string
	assignment
	chain     *chain
	structure *structure
	// written is a var's expression. It is kept as text, which takes a hundredth of the memory.
	written line
}

// chain is a markov block as it was written.
type chain struct {
	name             string
	pos              source.Pos
	formals          []string
	edges            []model.Edge
	states           []string
	known            map[string]bool // the states
	rewards, initial []assignment
	defaultReward    *expr.Node
}

// rewardRates yields each state that earns something, and its rate.
func (c *chain) rewardRates() iter.Seq2[string, *expr.Node] {
	rates := map[string]*expr.Node{}
	for _, a := range c.rewards {
		rates[a.name] = a.value
	}
	return func(yield func(string, *expr.Node) bool) {
		for _, state := range c.states {
			rate := cmp.Or(rates[state], c.defaultReward)
			if rate != nil && (rate.Op != expr.Number || rate.Value != 0) && !yield(state, rate) {
				return
			}
		}
	}
}

// script reads statements. It keeps the first error, and then has no more lines.
type script struct {
	lines
	statements []statement
	err        error
}

func (s *script) check(err error) {
	if s.err == nil && err != nil {
		s.err, s.lines = err, lines{}
	}
}

// block visits the lines up to an end.
func (s *script) block(opening source.Pos, what string, visit func(line)) {
	for s.more() {
		l := s.next()
		if l.is("end") {
			return
		}
		visit(l)
	}
	s.check(opening.Errorf("this %s has no end", what))
}

func (s *script) read() {
	for s.more() {
		l := s.next()
		word, rest := l.cut()
		switch keyword := strings.ToLower(word); keyword {
		case "markov":
			s.statements = append(s.statements, statement{keyword: keyword, chain: s.readChain(rest)})
		case "block", "ftree":
			s.statements = append(s.statements, statement{keyword: "structure", structure: s.readStructure(rest, keyword == "block")})
		case "bind":
			if rest.text == "" {
				s.block(l.pos, keyword, s.readBinding)
			} else {
				s.readBinding(rest)
			}
		case "var":
			name, value := s.name(rest)
			s.expression(value)
			s.statements = append(s.statements, statement{keyword: keyword, assignment: assignment{name: name, pos: rest.pos}, written: value})
		case "expr":
			s.readResults(rest)
		case "format", "echo", "epsilon", "factor": // how SHARPE prints and iterates
		case "end":
			if s.more() {
				s.check(s.ahead.pos.Errorf("this follows the end of the script, on line %d", l.pos.Line))
			}
		default:
			s.check(l.pos.Errorf("the SHARPE statement %.40q is not supported; markov, block, ftree, bind, var and expr are", word))
		}
	}
}

func (s *script) readBinding(l line) {
	s.statements = append(s.statements, statement{keyword: "bind", assignment: s.assignment(l)})
}

func (s *script) readResults(l line) {
	for part := range l.results() {
		name := strings.Join(strings.Fields(part.text), " ")
		if s.statements = append(s.statements, statement{keyword: "expr", assignment: assignment{name, part.pos, s.expression(part)}}); s.err != nil {
			return
		}
	}
}

func (s *script) expression(l line) *expr.Node {
	n, err := dialect.Parse(l.text, l.pos)
	if s.check(err); err == nil {
		s.checkSyntax(n)
	}
	return n
}

func (s *script) checkSyntax(n *expr.Node) {
	n.Walk(func(part *expr.Node) bool {
		s.check(checkSyntax(part))
		return s.err == nil
	})
}

// expression parses a var's text again, which the script's reader has checked.
func (l line) expression() *expr.Node {
	n, _ := dialect.Parse(l.text, l.pos)
	return n
}

func (s *script) name(l line) (string, line) {
	name, rest := l.cut()
	s.check(dialect.CheckName(name, l.pos))
	if word := strings.ToLower(name); word == "loop" || word == "if" || word == "include" || word == "fastmttf" {
		s.check(l.pos.Errorf("the SHARPE construct %q is not supported", name))
	}
	if strings.Contains(name, "$") || strings.Contains(name, "->") {
		s.check(l.pos.Errorf("the name %q is not supported: it holds $ or ->", name))
	}
	return name, rest
}

func (s *script) assignment(l line) assignment {
	name, rest := s.name(l)
	return assignment{name, l.pos, s.expression(rest)}
}

func (s *script) readChain(header line) *chain {
	c := &chain{pos: header.pos, known: map[string]bool{}}
	s.readHeader(c, header)
	joined, rewards := map[[2]string]bool{}, false
	s.block(c.pos, "markov chain", func(l line) {
		switch word, rest := l.cut(); {
		case rewards:
			c.rewards = append(c.rewards, s.assignment(l))
		case strings.EqualFold(word, "reward"):
			rewards = true
			if word, value := rest.cut(); strings.EqualFold(word, "default") {
				c.defaultReward = s.expression(value)
			} else if word != "" {
				s.check(rest.pos.Errorf("only default may follow reward, not %.40q", word))
			}
		default:
			from, rest := s.name(l)
			to := s.assignment(rest)
			if joined[[2]string{from, to.name}] {
				s.check(l.pos.Errorf("this is a second transition from %s to %s; add the two rates in one expression", from, to.name))
			}
			joined[[2]string{from, to.name}], c.known[from], c.known[to.name] = true, true, true
			c.edges = append(c.edges, model.Edge{From: from, To: to.name, Pos: l.pos, Value: to.value})
		}
	})
	if c.states = dialect.States(c.edges); len(c.edges) == 0 {
		s.check(c.pos.Errorf("the chain %s has no transition", c.name))
	}
	s.readInitial(c)
	s.checkStates(c, c.rewards)
	s.checkStates(c, c.initial)
	return c
}

// readHeader reads: name {(parameters)} {readprobs}.
func (s *script) readHeader(c *chain, l line) {
	words := strings.FieldsFunc(l.text, func(c rune) bool { return unicode.IsSpace(c) || c == '(' || c == ')' || c == ',' })
	if last := len(words) - 1; last > 0 && strings.EqualFold(words[last], "readprobs") {
		words = words[:last]
	}
	if len(words) == 0 || len(words) > 1 && !strings.Contains(l.text, "(") {
		s.check(l.pos.Errorf("write the model's name, then any parameters in parentheses, then readprobs if need be"))
		return
	}
	c.name, c.formals = words[0], words[1:]
	s.check(dialect.CheckName(c.name, l.pos))
}

// readInitial reads the initial probabilities, which an irreducible chain may
// leave out together with their end.
func (s *script) readInitial(c *chain) {
	word, _ := s.ahead.cut()
	if s.ahead.is("end") || c.known[word] && !slices.Contains([]string{"markov", "block", "ftree", "bind", "var", "expr"}, word) {
		s.block(s.ahead.pos, "list of initial probabilities", func(l line) { c.initial = append(c.initial, s.assignment(l)) })
	}
}

func (s *script) checkStates(c *chain, values []assignment) {
	seen := map[string]bool{}
	for _, a := range values {
		if s.err != nil {
			return
		}
		if s.check(c.checkState(a.name, a.pos)); seen[a.name] {
			s.check(a.pos.Errorf("the state %s is listed twice", a.name))
		}
		seen[a.name] = true
	}
}

func (c *chain) checkState(name string, at source.Pos) error {
	if c.known[name] {
		return nil
	}
	return at.Errorf("the chain %s has no state %.40q%s", c.name, name, source.Suggest(name, c.states))
}
