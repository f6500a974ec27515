package dft

import (
	"github.com/nines/nines/internal/model"
)

// state has a cell for each node of a module.
type state []cell

// cell is a status, two flags, and a cursor: an event's phase, or the position of
// the input that a spare gate is using.
type cell uint16

const (
	working  cell = iota
	failed        // for good
	failSafe      // it can no longer fail
	ignored       // it can no longer affect the module's output

	statusBits cell = 3
	taken      cell = 4 // by a spare gate
	active     cell = 8 // it is not a dormant spare

	cursorShift = 4
)

func (c cell) status() cell { return c & statusBits }
func (c cell) cursor() int  { return int(c >> cursorShift) }

// available reports whether a spare gate can claim the node.
func (c cell) available() bool {
	return c&taken == 0 && (c.status() == working || c.status() == failSafe)
}

func (s state) count(nodes []int, status cell) (count int) {
	for _, n := range nodes {
		if s[n].status() == status {
			count++
		}
	}
	return count
}

// start returns the state in which nothing has failed.
func (m *module) start(alwaysActive func(event int) bool) state {
	s := make(state, len(m.nodes))
	for i, n := range m.nodes {
		if n.kind == model.SpareGate {
			s[n.inputs[0]] |= taken
		}
		if n.event != nil && alwaysActive(i) {
			s[i] |= active
		}
	}
	for i := range m.nodes {
		if len(m.owners[i]) == 0 {
			m.activate(s, i)
		}
	}
	return s
}

func (m *module) activate(s state, n int) {
	if s[n]&active != 0 || s[n].status() != working {
		return
	}
	if s[n] |= active; m.nodes[n].kind == model.SpareGate {
		for _, member := range m.members[m.nodes[n].inputs[s[n].cursor()]] {
			m.activate(s, member)
		}
	}
}

// propagate fails the gates that their inputs fail. A spare gate fails only when
// it finds nothing to claim.
func (m *module) propagate(s state) {
	for i := range m.nodes {
		n := &m.nodes[i]
		if s[i].status() != working || n.event != nil || n.kind == model.SpareGate {
			continue
		}
		switch count := s.count(n.inputs, failed); {
		case n.kind == model.PriorityAnd && count == len(n.inputs),
			n.kind == model.PriorityOr && s[n.inputs[0]].status() == failed,
			n.isStatic() && count >= n.need:
			s[i] = failed
		}
	}
}

// markFailSafe ends a failure's propagation. Inputs that it failed together count
// as having failed in order.
func (m *module) markFailSafe(s state) {
	for i := range m.nodes {
		n := &m.nodes[i]
		if s[i].status() != working || n.event != nil {
			continue
		}
		var safe bool
		switch count := s.count(n.inputs, failed); n.kind {
		case model.PriorityAnd:
			safe = s.count(n.inputs[:count], failed) < count || s.count(n.inputs, failSafe) > 0
		case model.PriorityOr:
			safe = count > 0 || s[n.inputs[0]].status() == failSafe
		case model.SpareGate: // it may yet pass on its activation, so it stays as it is
		default:
			safe = len(n.inputs)-s.count(n.inputs, failSafe) < n.need
		}
		if safe {
			s[i] = failSafe | s[i]&taken
		}
	}
}

// nextSpare returns the position of the input that a spare gate would claim, or -1.
func (m *module) nextSpare(s state, gate int) int {
	inputs := m.nodes[gate].inputs
	for position := s[gate].cursor() + 1; position < len(inputs); position++ {
		if s[inputs[position]].available() {
			return position
		}
	}
	return -1
}

func (m *module) claim(s state, gate int) {
	position := m.nextSpare(s, gate)
	if position < 0 {
		s[gate] = failed
		return
	}
	spare := m.nodes[gate].inputs[position]
	s[gate] = s[gate]&(1<<cursorShift-1) | cell(position)<<cursorShift
	if s[spare] |= taken; s[gate]&active != 0 {
		for _, member := range m.members[spare] {
			m.activate(s, member)
		}
	}
}

// claiming returns the spare gates whose input in use has failed. If one of them
// competes with no other gate, it returns that one alone.
func (m *module) claiming(s state) (gates []int) {
	for i := range m.nodes {
		n := &m.nodes[i]
		if n.kind != model.SpareGate || s[i].status() != working || s[n.inputs[s[i].cursor()]].status() != failed {
			continue
		}
		if position := m.nextSpare(s, i); position < 0 || s.count(m.claimants[n.inputs[position]], working) == 1 {
			return []int{i}
		}
		gates = append(gates, i)
	}
	return gates
}

// triggered returns the events that a failed trigger has yet to fail. If the turn
// of one of them cannot matter, it returns that one alone.
func (m *module) triggered(s state) (events []int) {
	for i := range m.nodes {
		if s[i].status() != working || s.count(m.nodes[i].triggers, failed) == 0 {
			continue
		}
		if !m.ordered[i] {
			return []int{i}
		}
		events = append(events, i)
	}
	return events
}

// forget marks as ignored what can no longer affect the output, so that states
// which differ only there become one. Kept is scratch space.
func (m *module) forget(s state, kept []bool) {
	clear(kept)
	m.keep(s, kept, m.output)
	for i, is := range kept {
		if !is {
			s[i] = ignored
		}
	}
}

func (m *module) keep(s state, kept []bool, nodes ...int) {
	for _, i := range nodes {
		if kept[i] {
			continue
		}
		if kept[i] = true; s[i].status() != working {
			continue
		}
		n := &m.nodes[i]
		if s[i]&active == 0 {
			m.keepWorking(s, kept, m.owners[i])
		}
		if n.kind != model.SpareGate {
			m.keep(s, kept, n.inputs...)
			m.keep(s, kept, n.triggers...)
			m.keep(s, kept, n.after...)
			continue
		}
		m.keep(s, kept, n.inputs[s[i].cursor()])
		for _, spare := range n.inputs[s[i].cursor()+1:] {
			if s[spare].available() {
				m.keep(s, kept, spare)
				m.keepWorking(s, kept, m.claimants[spare])
			}
		}
	}
}

func (m *module) keepWorking(s state, kept []bool, gates []int) {
	for _, gate := range gates {
		if s[gate].status() == working {
			m.keep(s, kept, gate)
		}
	}
}
