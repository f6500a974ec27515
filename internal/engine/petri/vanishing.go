package petri

import (
	"cmp"
	"slices"

	"github.com/nines/nines/internal/engine/keyset"
	"github.com/nines/nines/internal/engine/srn"
)

// outcome is one entry in a row of the matrix of immediate firings. For a
// tangible marking its value is the chance of getting there, and for a counter
// it is the expected number of firings on the way.
type outcome struct {
	column uint32
	value  node
}

// A column is a tangible marking's number, or an offset from one of these.
const (
	counterColumn   = 1 << 30
	vanishingColumn = 2 << 30
	maxMarkings     = counterColumn - 1<<26 // leaves room for the work between two checks
)

// The limits are checked after each checkEvery markings that are opened and, as
// their outcomes can grow with the square of their number, after each one that
// is resolved when more than fewOpen are.
const checkEvery, fewOpen = 1024, 64

// vanishing eliminates the vanishing markings as they are found, and remembers
// their outcomes.
type vanishing struct {
	*explorer
	markings *keyset.Table
	outcomes []outcome
	spans    []span // in outcomes, of each marking that is resolved

	// The markings from number base on are being resolved together.
	base    int
	open    []openMarking
	weights []outcome // their rows, with weights as values

	marking, next []int32
	choices, peek []srn.Firing
	changes       []srn.Tokens
	source, key   []uint64
	row, sum      []outcome
	stack, path   []int32
}

type span struct{ first, end uint32 }

// openMarking is a vanishing marking in Tarjan's search for loops.
type openMarking struct {
	row        span  // in weights
	rule       int32 // one that fires in it
	order, low int32 // from 1; order is 0 before the search gets here
	cursor     uint32
	resolved   bool
}

func (v *vanishing) bytes() int64 {
	return v.markings.Bytes() + 8*int64(cap(v.outcomes)+cap(v.spans)+cap(v.weights)+4*cap(v.open))
}

// reach is that of the explorer, for a marking that is not a known tangible one.
func (v *vanishing) reach(key []uint64, hash uint32) (uint32, []outcome, error) {
	v.base, v.open, v.weights = v.markings.Len(), v.open[:0], v.weights[:0]
	column, err := v.classify(key, hash)
	if err != nil || column < vanishingColumn {
		return column, nil, err
	}
	for n := v.base; n < v.markings.Len(); n++ {
		if err := v.expand(n); err != nil {
			return 0, nil, err
		}
	}
	if len(v.open) > 0 {
		v.spans = append(v.spans, make([]span, len(v.open))...)
		if err := v.resolveAll(); err != nil {
			return 0, nil, err
		}
	}
	return 0, v.outcomesOf(column), nil
}

func (v *vanishing) outcomesOf(column uint32) []outcome {
	s := v.spans[column-vanishingColumn]
	return v.outcomes[s.first:s.end]
}

// classify numbers a marking that is not a known tangible one, and returns its column.
func (v *vanishing) classify(key []uint64, hash uint32) (uint32, error) {
	if n, found := v.markings.Find(key, hash); found {
		return vanishingColumn + n, nil
	}
	v.next = v.layout.unpack(key, v.next)
	choices, vanishes, err := v.game.Choices(v.next, v.peek[:0])
	if v.peek = choices; err != nil {
		return 0, err
	}
	if vanishes {
		return vanishingColumn + v.markings.Add(key, hash), nil
	}
	for _, idle := range choices {
		v.tape.speed(idle, key)
		if v.followsIdle(idle, v.next) {
			return 0, noDerivative(&v.game.Rules[idle.Rule])
		}
	}
	return v.tangible.Add(key, hash), nil
}

// expand makes the row of weights of a new vanishing marking.
func (v *vanishing) expand(n int) (err error) {
	v.source = append(v.source[:0], v.markings.Key(n)...)
	v.marking = v.layout.unpack(v.source, v.marking)
	if v.choices, _, err = v.game.Choices(v.marking, v.choices[:0]); err != nil {
		return err
	}
	first := uint32(len(v.weights))
	winner := v.choices[slices.IndexFunc(v.choices, func(f srn.Firing) bool { return f.Speed > 0 })].Rule
	for _, f := range v.choices {
		weight, rule := v.tape.speed(f, v.source), &v.game.Rules[f.Rule]
		if f.Speed == 0 && !v.followsIdle(f, v.marking) {
			continue
		}
		if rule.Priority > v.game.Rules[winner].Priority {
			return noDerivative(rule)
		}
		column, err := v.fire(rule)
		if err != nil {
			return err
		}
		v.weights = append(v.weights, outcome{column, weight})
		if w := v.counter[f.Rule]; w >= 0 {
			v.weights = append(v.weights, outcome{counterColumn + uint32(w), weight})
		}
	}
	v.open = append(v.open, openMarking{row: span{first, uint32(len(v.weights))}, rule: winner, cursor: first})
	if len(v.open)%checkEvery == 0 {
		return v.checkLimits()
	}
	return nil
}

func (v *vanishing) fire(rule *srn.Rule) (column uint32, err error) {
	changes, err := rule.Changes(v.marking, &v.changes)
	if err != nil {
		return 0, err
	}
	v.key = append(v.key[:0], v.source...)
	if err := v.layout.apply(v.key, v.marking, changes); err != nil {
		return 0, err
	}
	hash := keyset.Hash(v.key)
	if state, found := v.tangible.Find(v.key, hash); found {
		return state, nil
	}
	return v.classify(v.key, hash)
}

// unresolved returns the index in open of a column, or -1 if it has none or is resolved.
func (v *vanishing) unresolved(column uint32) int32 {
	if i := int64(column) - vanishingColumn - int64(v.base); i >= 0 && !v.open[i].resolved {
		return int32(i)
	}
	return -1
}

// resolveAll resolves each strongly connected set of open markings after all
// those that it leads to, by Tarjan's algorithm without recursion.
func (v *vanishing) resolveAll() error {
	v.stack, v.path = v.stack[:0], append(v.path[:0], 0)
	for visits := int32(0); len(v.path) > 0; {
		i := v.path[len(v.path)-1]
		m := &v.open[i]
		if m.order == 0 {
			visits++
			m.order, m.low, v.stack = visits, visits, append(v.stack, i)
		}
		if m.cursor < m.row.end {
			j := v.unresolved(v.weights[m.cursor].column)
			if j >= 0 && v.open[j].order == 0 {
				v.path = append(v.path, j)
				continue
			}
			if m.cursor++; j >= 0 {
				m.low = min(m.low, v.open[j].low)
			}
			continue
		}
		v.path = v.path[:len(v.path)-1]
		if m.low == m.order {
			first := len(v.stack) - 1
			for v.stack[first] != i {
				first--
			}
			if err := v.resolve(v.stack[first:]); err != nil {
				return err
			}
			v.stack = v.stack[:first]
		}
	}
	return nil
}

// resolve finds the outcomes of a strongly connected set by state elimination.
// As in the GTH algorithm (Grassmann, Taksar and Heyman 1985), a row is scaled by
// the sum of what leaves it, not by 1 minus what returns, so a loop that is almost
// never left loses no digits.
func (v *vanishing) resolve(members []int32) error {
	slices.Sort(members)
	for _, i := range members {
		row := v.open[i].row
		v.row = append(v.row[:0], v.weights[row.first:row.end]...)
		if err := v.reduce(i); err != nil {
			return err
		}
	}
	// Each row now leads only out of the set, or to later members.
	for k := len(members) - 2; k >= 0; k-- {
		v.row = append(v.row[:0], v.outcomesOf(v.column(members[k]))...)
		v.substitute(func(uint32) bool { return true })
		if err := v.store(members[k]); err != nil {
			return err
		}
	}
	return nil
}

func (v *vanishing) column(i int32) uint32 { return vanishingColumn + uint32(v.base) + uint32(i) }

// reduce takes out of a member's row every resolved marking, and the member itself.
func (v *vanishing) reduce(i int32) error {
	for v.substitute(func(column uint32) bool { return v.unresolved(column) < 0 }) {
	}
	v.row = slices.DeleteFunc(v.row, func(o outcome) bool { return o.column == v.column(i) })
	leaving := zero
	for _, o := range v.row {
		if o.column < counterColumn || o.column >= vanishingColumn {
			leaving = v.tape.add(leaving, o.value)
		}
	}
	if leaving == zero {
		return v.game.Trap(v.open[i].rule, v.layout.unpack(v.markings.Key(v.base+int(i)), nil))
	}
	for k := range v.row {
		v.row[k].value = v.tape.div(v.row[k].value, leaving)
	}
	v.open[i].resolved = true
	return v.store(i)
}

// substitute replaces the chosen vanishing markings in row by their outcomes,
// merges equal columns, and reports whether any was chosen.
func (v *vanishing) substitute(chosen func(column uint32) bool) (replaced bool) {
	v.sum = v.sum[:0]
	for _, o := range v.row {
		if o.column < vanishingColumn || !chosen(o.column) {
			v.sum = append(v.sum, o)
			continue
		}
		replaced = true
		for _, next := range v.outcomesOf(o.column) {
			v.sum = append(v.sum, outcome{next.column, v.tape.mul(o.value, next.value)})
		}
	}
	slices.SortFunc(v.sum, func(a, b outcome) int {
		return cmp.Or(cmp.Compare(a.column, b.column), cmp.Compare(a.value, b.value))
	})
	v.row = v.row[:0]
	for _, o := range v.sum {
		if last := len(v.row) - 1; last >= 0 && v.row[last].column == o.column {
			v.row[last].value = v.tape.add(v.row[last].value, o.value)
		} else {
			v.row = append(v.row, o)
		}
	}
	return replaced
}

func (v *vanishing) store(i int32) error {
	first := len(v.outcomes)
	v.outcomes = append(v.outcomes, v.row...)
	v.spans[v.base+int(i)] = span{uint32(first), uint32(len(v.outcomes))}
	if len(v.open) > fewOpen {
		return v.checkLimits()
	}
	return nil
}
