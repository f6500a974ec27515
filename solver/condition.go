package solver

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Status says whether a requirement is met.
type Status string

// The statuses. A requirement is Undecided when its bound lies inside a
// simulated measure's interval, or within an iterative method's error.
const (
	Met       Status = "met"
	NotMet    Status = "not_met"
	Undecided Status = "undecided"
)

// RequirementResult is a requirement with its outcome.
type RequirementResult struct {
	model.Requirement
	Status Status
	Terms  []Term // the sides of its comparisons that are not plain numbers
	// Slack is the room to spare as a share of the bound, and is negative for a
	// miss. It guides a search; only Status says whether the condition holds.
	Slack float64
}

// Title returns the condition, after its name if it has one.
func (r RequirementResult) Title() string {
	if r.Name != "" {
		return r.Name + ": " + r.Condition.String()
	}
	return r.Condition.String()
}

// Simulated reports whether any of its terms is.
func (r RequirementResult) Simulated() bool {
	return slices.ContainsFunc(r.Terms, func(t Term) bool { return t.Value.Simulated })
}

// Detail gives the value of each term, and says why a requirement is undecided.
func (r RequirementResult) Detail() string {
	var terms []string
	for _, term := range r.Terms {
		text := fmt.Sprintf("%s is %s", term.Expr, term.Value)
		if term.Value.Simulated {
			text += " (95% interval " + term.Value.Interval() + ")"
		}
		if !slices.Contains(terms, text) {
			terms = append(terms, text)
		}
	}
	if r.Status == Undecided && r.Simulated() {
		terms = append(terms, "a smaller --precision may decide it")
	} else if r.Status == Undecided {
		terms = append(terms, "the bound is within the numerical error")
	}
	return strings.Join(terms, "; ")
}

// Term is a part of a requirement, with its value.
type Term struct {
	Expr  *expr.Node
	Value Value
}

// evaluate decides a condition in three-valued logic, and collects its terms.
func (r *RequirementResult) evaluate(n *expr.Node, rootsOf func(*expr.Node) []Value) (_ Status, slack float64) {
	if !isLogic(n) {
		left, op, right := sides(n)
		values := rootsOf(n)
		for i, side := range []*expr.Node{left, right} {
			if side.Op != expr.Number {
				r.Terms = append(r.Terms, Term{side, values[i]})
			}
		}
		bound := values[1]
		if left.Op == expr.Number {
			bound = values[0]
		}
		return compare(op, values[0], values[1], values[2]), slackOf(op, values[2].Value, bound.Value, values[0].IsProbability || values[1].IsProbability)
	}
	count, minSlack, maxSlack := map[Status]int{}, math.Inf(1), math.Inf(-1)
	for _, arg := range n.Args {
		status, slack := r.evaluate(arg, rootsOf)
		count[status]++
		minSlack, maxSlack = min(minSlack, slack), max(maxSlack, slack)
	}
	slack = minSlack
	switch n.Op {
	case expr.Or:
		slack = maxSlack
	case expr.Not:
		slack = -minSlack
	}
	switch {
	case n.Op == expr.And && count[NotMet] > 0:
		return NotMet, slack
	case n.Op == expr.Or && count[Met] > 0:
		return Met, slack
	case count[Undecided] > 0:
		return Undecided, slack
	case n.Op == expr.Not:
		return statusOf(count[NotMet] > 0), slack
	}
	return statusOf(n.Op == expr.And), slack
}

// slackOf scales the margin of a comparison by its bound or, for a probability,
// by the bound's distance from 1 if that is less.
func slackOf(op expr.Op, margin, bound float64, probability bool) float64 {
	scale := math.Abs(bound)
	if probability {
		scale = min(scale, math.Abs(1-bound))
	}
	slack := margin / cmp.Or(min(scale, math.MaxFloat64), 1)
	switch op {
	case expr.Less, expr.LessEq:
		return -slack
	case expr.Equal:
		return -math.Abs(slack)
	case expr.NotEqual:
		return math.Abs(slack)
	}
	return slack
}

// rounding is the relative difference that arithmetic alone can make, within
// which two sides are equal: 999 / (999 + 1) meets ">= 0.999".
const rounding = 1e-14

func compare(op expr.Op, left, right, margin Value) Status {
	low, high := margin.Value-margin.Error, margin.Value+margin.Error
	if margin.Simulated {
		low, high = margin.Low, margin.High
	}
	size := min(math.Abs(left.Value), math.Abs(right.Value))
	for _, side := range []Value{left, right} {
		if side.IsProbability {
			size = min(size, side.Complement)
		}
	}
	sign := func(x float64) float64 {
		if x == 0 || math.Abs(x) <= rounding*size {
			return 0
		}
		return math.Copysign(1, x)
	}
	status := statusOf(op.Holds(sign(low), 0))
	for s := sign(low) + 1; s <= sign(high); s++ {
		if statusOf(op.Holds(s, 0)) != status {
			return Undecided
		}
	}
	return status
}

func statusOf(holds bool) Status {
	if holds {
		return Met
	}
	return NotMet
}
