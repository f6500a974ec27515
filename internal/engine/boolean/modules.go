package boolean

import (
	"cmp"
	"slices"
)

// span is a range of dates in a depth-first walk.
type span struct{ first, last int }

func (a span) union(b span) span  { return span{min(a.first, b.first), max(a.last, b.last)} }
func (a span) inside(b span) bool { return b.first < a.first && a.last < b.last }

// dates finds modules, the gates that share nothing under them with the rest
// of the circuit, in linear time (Dutuit and Rauzy 1996).
type dates struct {
	open   []span // from entering a gate for the first time to leaving it
	all    []span // every visit to a gate or to anything under it
	module []bool
}

func newDates(c *Circuit, root Signal) dates {
	n := len(c.gates)
	d := dates{open: make([]span, n), all: make([]span, n), module: make([]bool, n)}
	now := 0
	var visit func(int)
	visit = func(i int) {
		if now++; d.open[i].first == 0 {
			d.open[i].first = now
			for _, arg := range c.gates[i].args {
				visit(arg.index())
			}
			now++
			d.open[i].last = now
		}
		d.all[i] = span{d.open[i].first, now}
	}
	visit(root.index())
	for i, g := range c.gates {
		d.module[i] = true
		for _, arg := range g.args {
			d.module[i] = d.module[i] && d.all[arg.index()].inside(d.open[i])
			d.all[i] = d.all[i].union(d.all[arg.index()])
		}
	}
	return d
}

// splitModules makes modules of parts of and gates: one of each cluster of
// arguments that share only with each other, and one of all such clusters.
func splitModules(c *Circuit, root Signal) (*Circuit, Signal) {
	d, r := newDates(c, root), newRewriter(c)
	cluster := make([]int, len(c.gates))
	r.regroup = func(index int) []Signal {
		args := c.gates[index].args
		r.copyAll(args) // first, as it changes cluster
		d.cluster(index, args, cluster)
		var shared, private []Signal
		for _, arg := range args {
			if cluster[arg.index()] == 0 {
				shared = append(shared, r.copy(arg))
			} else {
				private = append(private, arg)
			}
		}
		return append(shared, r.to.And(r.conjoin(private, func(s Signal) int { return cluster[s.index()] })...))
	}
	return r.to, r.copy(root)
}

// cluster numbers the clusters of a gate's args, and gives 0 to the args in a
// cluster that shares something with the outside.
func (d dates) cluster(index int, args []Signal, cluster []int) {
	args = slices.Clone(args)
	slices.SortFunc(args, func(a, b Signal) int { return cmp.Compare(d.all[a.index()].first, d.all[b.index()].first) })
	for len(args) > 0 {
		dates, size := d.all[args[0].index()], 1
		for ; size < len(args) && d.all[args[size].index()].first <= dates.last; size++ {
			dates = dates.union(d.all[args[size].index()])
		}
		number := 0
		if dates.inside(d.open[index]) {
			number = len(args)
		}
		for _, arg := range args[:size] {
			cluster[arg.index()] = number
		}
		args = args[size:]
	}
}

// part is a module as a circuit of its own, with each of the modules under it
// as one variable.
type part struct {
	gates  []gate // numbered as in a Circuit
	root   Signal
	inputs []int // what each variable is: a variable of the whole, or past those an earlier part
}

// split simplifies the circuit under root and returns its modules, each after
// those that it uses. The last is root.
func split(c *Circuit, root Signal) []part {
	c, root = flatten(c, root)
	c, root = joinTwins(c, root)
	c, root = splitModules(c, root)
	s := splitter{Circuit: c, module: newDates(c, root).module, local: make([]Signal, len(c.gates))}
	s.extract(root)
	return s.parts
}

type splitter struct {
	*Circuit
	module []bool
	local  []Signal // each gate's signal in the one part that uses it
	parts  []part
}

// extract adds the part under root, and returns its number as an input.
func (s *splitter) extract(root Signal) int {
	var p part
	var inner []int
	var visit func(i int)
	visit = func(i int) {
		switch {
		case i == 0 || s.local[i] != 0:
		case i <= s.variables:
			p.inputs = append(p.inputs, i-1)
			s.local[i] = Signal(len(p.inputs)) << 1
		case s.module[i] && i != root.index():
			input := s.extract(Signal(i) << 1)
			p.inputs = append(p.inputs, input)
			s.local[i] = Signal(len(p.inputs)) << 1
		default:
			s.local[i] = pending
			for _, arg := range s.gates[i].args {
				visit(arg.index())
			}
			inner = append(inner, i)
		}
	}
	visit(root.index())
	p.gates = make([]gate, 1+len(p.inputs), 1+len(p.inputs)+len(inner))
	for _, i := range inner {
		args := make([]Signal, len(s.gates[i].args))
		for k, arg := range s.gates[i].args {
			args[k] = s.local[arg.index()] ^ arg&1
		}
		s.local[i] = Signal(len(p.gates)) << 1
		p.gates = append(p.gates, gate{s.gates[i].need, args})
	}
	p.root = s.local[root.index()] ^ root&1
	s.parts = append(s.parts, p)
	return s.variables + len(s.parts) - 1
}
