package dft

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/keyset"
	"github.com/nines/nines/internal/engine/markov"
)

// The two states in which a module ends.
const (
	failedState int32 = iota
	safeState
)

// arc is a transition. In a chain that is not lumped, its class is twice its
// event's number, plus 1 while that is dormant.
type arc struct {
	to, class int32
	rate      float64
}

// explorer builds a module's chain, depth first. Nothing is repaired, so the chain
// has no cycle, and a state is numbered after all those that it leads to. That lets
// it be lumped on the way: two states are one if their arcs are the same.
type explorer struct {
	*module
	ctx     context.Context
	options *engine.Options
	values  []eventValues
	// lumps is false for a chain to differentiate, where events that are alike must stay apart.
	lumps      bool
	symmetries []symmetry

	seen    *keyset.Table
	numbers []int32 // of the states in seen
	rows    [][]arc
	lumped  map[string]int32
	arcs    int

	kept []bool
	key  []uint64
}

func (m *module) explore(ctx context.Context, values []eventValues, lumps bool, options *engine.Options) (*chain, error) {
	e := &explorer{
		module: m, ctx: ctx, options: options, values: values, lumps: lumps,
		seen: keyset.New(m.words), rows: make([][]arc, 2), lumped: map[string]int32{}, kept: make([]bool, len(m.nodes)),
	}
	if lumps {
		e.symmetries = m.symmetries(values)
	}
	var starts []start
	for set := range 1 << len(m.uncertain) {
		s := m.start(func(event int) bool {
			return lumps && values[event].dormancy == 1 || m.nodes[event].event.dormancy == nil
		})
		probability := 1.0
		for k, event := range m.uncertain {
			if probability *= values[event].chance(set>>k&1 == 1); set>>k&1 == 1 {
				s[event] = failed
			}
		}
		if probability == 0 && lumps {
			continue
		}
		number, err := e.visit(s)
		if err != nil {
			return nil, err
		}
		starts = append(starts, start{number, probability})
	}
	return newChain(e.rows, starts, lumps), nil
}

// visit lets a failure take its course in s, which it changes, and returns the
// number of the state that follows.
func (e *explorer) visit(s state) (int32, error) {
	for {
		e.propagate(s)
		claims := true
		choices := e.claiming(s)
		if len(choices) == 0 {
			e.markFailSafe(s)
			claims, choices = false, e.triggered(s)
		}
		switch {
		case s[e.output].status() == failed:
			return failedState, nil
		case s[e.output].status() == failSafe:
			return safeState, nil
		case len(choices) != 1:
			return e.visitSettled(s)
		}
		e.take(s, choices[0], claims)
	}
}

func (e *explorer) take(s state, choice int, claims bool) {
	if claims {
		e.claim(s, choice)
	} else {
		s[choice] = failed
	}
}

// visitSettled visits a state in which time passes, or a choice must be made.
func (e *explorer) visitSettled(s state) (number int32, err error) {
	e.forget(s, e.kept)
	for _, y := range e.symmetries {
		y.sort(s)
	}
	e.key = e.pack(s, e.key)
	index, isNew := e.seen.Number(e.key)
	if !isNew {
		return e.numbers[index], nil
	}
	if e.numbers = append(e.numbers, 0); index%1024 == 0 || int(index) >= e.options.MaxStates {
		if err := e.checkLimits(); err != nil {
			return 0, err
		}
	}
	if gates := e.claiming(s); len(gates) > 0 {
		number, err = e.choose(s, gates, true)
	} else if e.markFailSafe(s); s[e.output].status() == failSafe {
		number = safeState
	} else if events := e.triggered(s); len(events) > 0 {
		number, err = e.choose(s, events, false)
	} else {
		number, err = e.wait(s)
	}
	e.numbers[index] = number
	return number, err
}

// choose tries each choice first. All must lead to the same behaviour.
func (e *explorer) choose(s state, choices []int, claims bool) (agreed int32, err error) {
	for k, choice := range choices {
		next := slices.Clone(s)
		e.take(next, choice, claims)
		number, err := e.visit(next)
		first, other := &e.nodes[choices[0]], &e.nodes[choice]
		switch {
		case err != nil:
			return 0, err
		case k == 0 || number == agreed:
			agreed = number
		case !e.lumps:
			return 0, fmt.Errorf("%w: it depends on whether %s or %s goes first", engine.ErrNoDerivative, first.name, other.name)
		case claims:
			return 0, other.pos.Errorf("the result depends on an unresolved choice: %s and %s can need a shared spare at the same instant, and it matters which gets it", first.name, other.name)
		default:
			return 0, other.pos.Errorf("the result depends on an unresolved choice: %s and %s can be triggered at the same instant, and it matters which fails first; make one depend on the other", first.name, other.name)
		}
	}
	return agreed, nil
}

// wait numbers a state in which time passes.
func (e *explorer) wait(s state) (int32, error) {
	var row []arc
	next := make(state, len(s))
	for i := range e.nodes {
		n := &e.nodes[i]
		if n.event == nil || n.event.rate == nil || s[i].status() != working || s.count(n.after, failed) < len(n.after) {
			continue
		}
		a := arc{class: 2 * int32(i), rate: e.values[i].rate}
		if s[i]&active == 0 {
			a.class, a.rate = a.class+1, a.rate*e.values[i].dormancy
		}
		if a.rate == 0 && e.lumps {
			continue
		}
		if copy(next, s); s[i].cursor()+1 < n.event.phases {
			next[i] += 1 << cursorShift
		} else {
			next[i] = failed
		}
		var err error
		if a.to, err = e.visit(next); err != nil {
			return 0, err
		}
		row = append(row, a)
	}
	return e.add(row), nil
}

func (e *explorer) add(row []arc) int32 {
	if !slices.ContainsFunc(row, func(a arc) bool { return a.to != safeState }) {
		return safeState
	}
	if e.lumps {
		slices.SortFunc(row, func(a, b arc) int { return cmp.Or(cmp.Compare(a.to, b.to), cmp.Compare(a.rate, b.rate)) })
		merged := row[:1]
		for _, a := range row[1:] {
			if last := &merged[len(merged)-1]; last.to == a.to {
				last.rate += a.rate
			} else {
				merged = append(merged, a)
			}
		}
		var key []byte
		for _, a := range merged {
			key = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint32(key, uint32(a.to)), math.Float64bits(a.rate))
		}
		if number, known := e.lumped[string(key)]; known {
			return number
		}
		row, e.lumped[string(key)] = slices.Clone(merged), int32(len(e.rows))
	}
	e.rows, e.arcs = append(e.rows, row), e.arcs+len(row)
	return int32(len(e.rows) - 1)
}

func (e *explorer) checkLimits() error {
	name := e.nodes[e.output].name
	if e.seen.Len() > e.options.MaxStates {
		return fmt.Errorf("%w: the gates under %s have more than %d states, which is the limit (--max-states)", markov.ErrTooLarge, name, e.options.MaxStates)
	}
	if e.seen.Bytes()+48*int64(e.arcs)+96*int64(len(e.rows)) > e.options.MaxMemory {
		return fmt.Errorf("%w: the states of the gates under %s take more than %d MB, which is the limit (--max-memory)", markov.ErrTooLarge, name, e.options.MaxMemory>>20)
	}
	e.options.Report(engine.Progress{Stage: "exploring", Done: int64(e.seen.Len()), Unit: "states"})
	return e.ctx.Err()
}
