package solution

import (
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/model/expr"
)

var (
	greek = strings.Fields("alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega")

	latexFigures   = map[string]string{"availability": "A", "unavailability": "U", "mttf": `\mathrm{MTTF}`, "mttr": `\mathrm{MTTR}`}
	latexOperators = map[expr.Op]string{
		expr.Mul: `\cdot`, expr.LessEq: `\le`, expr.GreaterEq: `\ge`, expr.Equal: "=", expr.NotEqual: `\ne`, expr.And: `\land`, expr.Or: `\lor`,
	}
	latexEscaper = strings.NewReplacer(`\`, `\textbackslash{}`, "^", `\textasciicircum{}`, "~", `\textasciitilde{}`,
		"_", `\_`, "{", `\{`, "}", `\}`, "$", `\$`, "%", `\%`, "&", `\&`, "#", `\#`)
)

func latexText(text string) string { return `\text{` + latexEscaper.Replace(text) + "}" }

func latexNumber(text string) string {
	if text == "infinite" {
		return `\infty`
	}
	if mantissa, exponent, found := strings.Cut(text, "e"); found {
		power, _ := strconv.Atoi(exponent)
		return mantissa + ` \times 10^{` + strconv.Itoa(power) + "}"
	}
	return text
}

// latexName makes the owner a subscript of a figure or a Greek letter.
func latexName(path []string) string {
	last, below := path[len(path)-1], slices.Clone(path[:len(path)-1])
	symbol := latexFigures[last]
	if letter, rest, _ := strings.Cut(last, "_"); slices.Contains(greek, letter) {
		if symbol = `\` + letter; rest != "" {
			below = append(below, rest)
		}
	} else if symbol == "" || len(below) == 0 {
		symbol = latexText(last)
	}
	if len(below) == 0 {
		return symbol
	}
	return symbol + "_{" + latexText(strings.Join(below, ",")) + "}"
}

// latexWithin puts n in parentheses unless its operator is one of those that bind tightly enough.
func latexWithin(n *expr.Node, bare ...expr.Op) string {
	text := latex(n)
	if n.Op == expr.Name || n.Op == expr.Call && len(bare) > 0 || slices.Contains(bare, n.Op) || n.Op == expr.Number && n.Value >= 0 && !strings.Contains(text, "^") {
		return text
	}
	return `\left(` + text + `\right)`
}

func latex(n *expr.Node) string {
	products := []expr.Op{expr.Mul, expr.Div, expr.Pow}
	switch n.Op {
	case expr.Number:
		return latexNumber(n.String())
	case expr.Name:
		return latexName(n.Path)
	case expr.Call:
		return latexCall(n)
	case expr.Div:
		return `\frac{` + latex(n.Args[0]) + "}{" + latex(n.Args[1]) + "}"
	case expr.Pow:
		return "{" + latexWithin(n.Args[0]) + "}^{" + latex(n.Args[1]) + "}"
	case expr.Neg:
		return "-" + latexWithin(n.Args[0], products...)
	case expr.Not:
		return `\lnot ` + latexWithin(n.Args[0])
	}
	operator, parts := n.Op.String(), make([]string, len(n.Args))
	if special := latexOperators[n.Op]; special != "" {
		operator = special
	}
	for i, arg := range n.Args {
		if parts[i] = latexWithin(arg, products...); i == 0 && (n.Op == expr.Add || n.Op == expr.Sub) {
			parts[i] = latexWithin(arg, append(products, expr.Add, expr.Sub, expr.Neg)...)
		}
	}
	return strings.Join(parts, " "+operator+" ")
}

func latexCall(n *expr.Node) string {
	var args []string
	for _, arg := range n.Args {
		args = append(args, latex(arg))
	}
	switch n.Ident() {
	case "derivative":
		return `\frac{\partial ` + latexWithin(n.Args[0], expr.Call) + `}{\partial ` + args[1] + "}"
	case "sqrt":
		return `\sqrt{` + args[0] + "}"
	}
	return latexName(n.Path) + `\left(` + strings.Join(args, ", ") + `\right)`
}
