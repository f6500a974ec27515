package sharpe

import (
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/solver/expr"
	"github.com/nines/nines/internal/source"
)

// Limits on a script, and on what its variables and chains expand to.
const (
	mostBytes = 16 << 20
	mostTerms = 2_000_000
	deepest   = 5000
)

func tooLarge(at source.Pos) error {
	return at.Errorf("with its variables and chains expanded, the script has more than %d terms or %d levels", mostTerms, deepest)
}

// checkTerms refuses a script that is past the limit as it is written, and keeps
// none of its expressions meanwhile. It counts only what is sure to be expanded:
// not a var, a reward or a chain with parameters, which may go unused.
func checkTerms(name, text string) error {
	if len(text) <= mostTerms { // a term takes a byte or more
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
		case keyword == "markov" && !inChain, keyword == "reward" && inChain:
			inChain, unsure = true, keyword == "reward" || strings.Contains(value.text, "(")
			continue
		case inChain || keyword == "bind":
			_, value = value.cut()
		case slices.Contains([]string{"var", "format", "echo", "epsilon"}, keyword):
			continue
		}
		for part := range value.results() {
			n, err := dialect.Parse(part.text, part.pos)
			if err != nil && !l.is("bind") {
				return nil // the script's reader explains it
			}
			if terms += termsOf(n); terms > mostTerms {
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
