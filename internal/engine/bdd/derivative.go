package bdd

import (
	"context"
	"math"
)

// Dual is a number with its derivative in the direction of the variables' slopes.
type Dual struct{ Value, Slope float64 }

func (a Dual) plus(b Dual) Dual      { return Dual{a.Value + b.Value, a.Slope + b.Slope} }
func (a Dual) scaled(k float64) Dual { return Dual{k * a.Value, k * a.Slope} }
func (a Dual) times(b Dual) Dual {
	return Dual{a.Value * b.Value, a.Value*b.Slope + a.Slope*b.Value}
}

func (c Chance) whenTrue() Dual  { return Dual{c.True, c.Slope} }
func (c Chance) whenFalse() Dual { return Dual{c.False, -c.Slope} }

func (e Edge) sign() float64 { return 1 - 2*float64(e&1) }

// safeShare is the least share of its operands that a difference must keep
// for subtraction to be used. It costs at most 12 of the 53 bits.
const safeShare = 0x1p-12

// pairs remembers results for pairs of edges during one pass.
type pairs struct {
	known map[[2]Edge]Dual
	ctx   context.Context
	limit int
	err   error
}

func (p *pairs) reset(ctx context.Context, limit int) {
	clear(p.known)
	p.ctx, p.limit, p.err = ctx, limit, nil
}

func (p *pairs) remember(f, g Edge, result Dual) {
	switch n := len(p.known); {
	case p.err != nil:
		return
	case p.known == nil:
		p.known = map[[2]Edge]Dual{}
	case n > p.limit:
		p.err = &LimitError{Nodes: p.limit}
	case n&pollMask == pollMask:
		p.err = p.ctx.Err()
	}
	p.known[[2]Edge{f, g}] = result
}

// Slope returns the slope of the function's chance. It follows a call of
// Chance with the same variables, and may need up to limit pairs of nodes.
func (e *Evaluator) Slope(ctx context.Context, limit int, variables []Chance) (float64, error) {
	e.prepare(ctx, limit)
	for i := 1; i < len(e.nodes); i++ {
		n := e.nodes[i]
		v := &variables[n.level]
		e.gap[i] = e.difference(n.high, n.low, variables)
		e.slope[i] = v.True*e.slopeOf(n.high) + v.False*e.slopeOf(n.low) + v.Slope*e.gap[i].Value
	}
	return e.slopeOf(e.root), e.pairs.err
}

func (e *Evaluator) prepare(ctx context.Context, limit int) {
	if e.slope == nil {
		e.slope, e.gap = make([]float64, len(e.nodes)), make([]Dual, len(e.nodes))
	}
	e.pairs.reset(ctx, limit)
}

func (e *Evaluator) slopeOf(f Edge) float64 { return f.sign() * e.slope[f>>1] }

// difference returns the chance of f less that of g. Where subtraction would
// lose digits, it expands both on their first variable instead. When one
// function implies the other, as in any coherent system, the terms then all
// have one sign, so a difference of 1e-100 is as accurate as one of 0.1.
func (e *Evaluator) difference(f, g Edge, variables []Chance) Dual {
	if f == g {
		return Dual{}
	}
	a, b := e.chance[f], e.chance[g]
	if a+b > 1 {
		a, b = e.chance[g.Not()], e.chance[f.Not()]
	}
	if math.Abs(a-b) > safeShare*(a+b) || e.pairs.err != nil {
		return Dual{a - b, e.slopeOf(f) - e.slopeOf(g)}
	}
	if a+b == 0 && e.slope[f>>1] == 0 && e.slope[g>>1] == 0 {
		return Dual{}
	}
	result, ok := e.pairs.known[[2]Edge{f, g}]
	if !ok {
		level, f1, f0, g1, g0 := e.expand(f, g)
		v := variables[level]
		result = v.whenTrue().times(e.difference(f1, g1, variables)).
			plus(v.whenFalse().times(e.difference(f0, g0, variables)))
		e.pairs.remember(f, g, result)
	}
	return result
}

func (d *Diagram) expand(f, g Edge) (level uint32, f1, f0, g1, g0 Edge) {
	nf, ng := d.nodes[f>>1], d.nodes[g>>1]
	level = min(nf.level, ng.level)
	f1, f0 = nf.branches(f, level)
	g1, g0 = ng.branches(g, level)
	return level, f1, f0, g1, g0
}

// Gradient sets byLevel to weight times the derivative of the function's
// chance by each variable's: its Birnbaum importance. It follows a call of
// Slope with the same variables.
func (e *Evaluator) Gradient(variables []Chance, weight Dual, byLevel []Dual) {
	if e.reach == nil {
		e.reach = make([]Dual, len(e.nodes))
	}
	clear(e.reach)
	clear(byLevel)
	pass := func(to Edge, weight Dual) { e.reach[to>>1] = e.reach[to>>1].plus(weight.scaled(to.sign())) }
	pass(e.root, weight)
	for i := len(e.nodes) - 1; i > 0; i-- {
		n, reach := e.nodes[i], e.reach[i]
		byLevel[n.level] = byLevel[n.level].plus(reach.times(e.gap[i]))
		pass(n.high, reach.times(variables[n.level].whenTrue()))
		pass(n.low, reach.times(variables[n.level].whenFalse()))
	}
}

// Flips returns how often the function turns false, when each variable's Slope
// is how often that variable does, and it turns true as often. Unlike Slope,
// it holds for a function that is not monotone. It follows a call of Chance
// with the same variables, and undoes one of Slope.
func (e *Evaluator) Flips(ctx context.Context, limit int, variables []Chance) (float64, error) {
	e.prepare(ctx, limit)
	flips := e.slope
	for i := 1; i < len(e.nodes); i++ {
		n := e.nodes[i]
		v := &variables[n.level]
		flips[i] = v.True*flips[n.high>>1] + v.False*flips[n.low>>1] + v.Slope*e.disagreement(n.high, n.low, variables)
	}
	return flips[e.root>>1], e.pairs.err
}

// disagreement is the chance that exactly one of f and g is true.
func (e *Evaluator) disagreement(f, g Edge, variables []Chance) float64 {
	f, g = min(f, g), max(f, g)
	switch {
	case f == g || e.pairs.err != nil:
		return 0
	case f == g.Not():
		return 1
	case f <= False:
		return e.chance[g^f^1]
	}
	result, ok := e.pairs.known[[2]Edge{f, g}]
	if !ok {
		level, f1, f0, g1, g0 := e.expand(f, g)
		v := variables[level]
		result.Value = v.True*e.disagreement(f1, g1, variables) + v.False*e.disagreement(f0, g0, variables)
		e.pairs.remember(f, g, result)
	}
	return result.Value
}
