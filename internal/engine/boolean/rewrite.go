package boolean

import (
	"encoding/binary"
	"slices"
)

// rewriter copies the gates under a root into a new circuit.
type rewriter struct {
	from, to *Circuit
	made     []Signal // by index in from; pending until made
	// regroup returns the arguments, in to, of the and gate at an index.
	regroup func(index int) []Signal
}

const pending = ^Signal(0)

func newRewriter(c *Circuit) *rewriter {
	return &rewriter{from: c, to: NewCircuit(c.variables), made: slices.Repeat([]Signal{pending}, len(c.gates))}
}

func (r *rewriter) copy(s Signal) Signal {
	i := s.index()
	if i <= r.from.variables {
		return s
	}
	if r.made[i] == pending {
		if g := r.from.gates[i]; g.isAnd() {
			r.made[i] = r.to.And(r.regroup(i)...)
		} else {
			r.made[i] = r.to.AtLeast(g.need, r.copyAll(g.args)...)
		}
	}
	return r.made[i] ^ s&1
}

func (r *rewriter) copyAll(args []Signal) []Signal {
	copies := make([]Signal, len(args))
	for i, arg := range args {
		copies[i] = r.copy(arg)
	}
	return copies
}

// conjoin replaces the args that have the same group by one gate, in the place
// of the first. Group 0 is none.
func (r *rewriter) conjoin(args []Signal, group func(Signal) int) []Signal {
	members := map[int][]Signal{}
	for _, arg := range args {
		if g := group(arg); g != 0 {
			members[g] = append(members[g], arg)
		}
	}
	var joined []Signal
	for _, arg := range args {
		if m := members[group(arg)]; m == nil {
			joined = append(joined, r.copy(arg))
		} else if m[0] == arg {
			joined = append(joined, r.to.And(r.copyAll(m)...))
		}
	}
	return joined
}

// flatten merges each and gate into the and gate that is its only user.
func flatten(c *Circuit, root Signal) (*Circuit, Signal) {
	uses, r := c.uses(root), newRewriter(c)
	var gather func(args []Signal, index int) []Signal
	gather = func(args []Signal, index int) []Signal {
		for _, arg := range c.gates[index].args {
			if !arg.negated() && uses[arg.index()] == 1 && c.gates[arg.index()].isAnd() {
				args = gather(args, arg.index())
			} else {
				args = append(args, r.copy(arg))
			}
		}
		return args
	}
	r.regroup = func(index int) []Signal { return gather(nil, index) }
	return r.to, r.copy(root)
}

// joinTwins makes one gate of the signals that are shared, but only ever
// appear together in and gates. That gate is often a module.
func joinTwins(c *Circuit, root Signal) (*Circuit, Signal) {
	uses := c.uses(root)
	users, count := make([][]byte, 2*len(c.gates)), make([]int, 2*len(c.gates))
	for i, g := range c.gates {
		if uses[i] > 0 && g.isAnd() {
			for _, arg := range g.args {
				users[arg] = binary.AppendUvarint(users[arg], uint64(i))
				count[arg]++
			}
		}
	}
	groups, r := map[string]int{}, newRewriter(c)
	group := make([]int, len(users))
	for s, key := range users {
		if count[s] > 1 && count[s] == uses[s>>1] {
			if groups[string(key)] == 0 {
				groups[string(key)] = s
			}
			group[s] = groups[string(key)]
		}
	}
	r.regroup = func(index int) []Signal {
		return r.conjoin(c.gates[index].args, func(s Signal) int { return group[s] })
	}
	return r.to, r.copy(root)
}
