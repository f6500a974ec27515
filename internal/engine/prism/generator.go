package prism

import (
	"cmp"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine/keyset"
	"github.com/nines/nines/internal/model/expr"
)

const (
	// maxCachedBytes bounds the memory of all the modules' caches together.
	maxCachedBytes = 32 << 20
	// maxOutgoing bounds the transitions out of one state.
	maxOutgoing = 1 << 22
	// sumTolerance is how far a command's probabilities may sum from 1, as in PRISM.
	sumTolerance = 1e-5
)

// generator lists the transitions out of a state. What a module can do depends
// only on the variables that it reads, so it is worked out once for each of their
// valuations.
type generator struct {
	*program
	layout *layout
	rates  *rateTable
	inputs []float64

	local       []localModule
	cachedBytes int
	state       []int32
	unpacked    bool // state is that of the key under way

	// The transitions that expand has appended.
	targets []uint64
	classes []class
	labels  []int32 // their actions
}

type localModule struct {
	guards []expr.Func
	mask   []uint64
	key    []uint64 // the part of the state that now is for
	now    *choices
	seen   *keyset.Table
	cached []*choices
}

// choices is what a module's enabled commands do.
type choices struct {
	byAction []enabled // by position in its alphabet
	leading  []int     // the positions with commands, of the actions that no earlier module has
}

type enabled struct {
	commands int
	classes  []class
	changes  []uint64 // for each update and word: the bits to keep, then those to set
	err      error    // which counts only if the action can happen
}

func newGenerator(p *program, l *layout, inputs []float64) *generator {
	g := &generator{program: p, layout: l, rates: newRateTable(p, l), inputs: slices.Clone(inputs)}
	for _, m := range p.modules {
		local := localModule{mask: l.mask(m.reads), key: make([]uint64, l.words), seen: keyset.New(l.words)}
		for _, c := range m.commands {
			local.guards = append(local.guards, c.guard.Bind(inputs))
		}
		g.local = append(g.local, local)
	}
	return g
}

func (g *generator) reset() {
	g.targets, g.classes, g.labels = g.targets[:0], g.classes[:0], g.labels[:0]
}

// expand appends the transitions out of a state.
func (g *generator) expand(key []uint64) error {
	g.unpacked = false
	for m := range g.local {
		if err := g.lookUp(m, key); err != nil {
			return err
		}
	}
	first, commands := len(g.classes), 0.0
	for m := range g.local {
		now := g.local[m].now
		for _, position := range now.leading {
			action := g.modules[m].actions[position]
			count, err := g.synchronise(key, action, &now.byAction[position])
			if err != nil {
				return err
			}
			commands += count
		}
	}
	if g.discrete && commands > 1 { // PRISM picks among the enabled commands with equal probability
		share := g.rates.constant(1 / commands)
		for i := first; i < len(g.classes); i++ {
			g.classes[i] = g.rates.product(g.classes[i], share)
		}
	}
	return nil
}

// synchronise appends the transitions of an action, and counts the ways to choose its commands.
func (g *generator) synchronise(key []uint64, action int, leader *enabled) (commands float64, err error) {
	others := g.sharers[action][min(1, len(g.sharers[action])):]
	commands, err = float64(leader.commands), leader.err
	updates := float64(len(leader.classes))
	for _, other := range others {
		e := &g.local[other.module].now.byAction[other.position]
		if e.commands == 0 {
			return 0, nil
		}
		commands, updates, err = commands*float64(e.commands), updates*float64(len(e.classes)), cmp.Or(err, e.err)
	}
	if err != nil || updates == 0 {
		return commands, err
	}
	if updates > maxOutgoing {
		return 0, tooLargef("the action %s has more than the limit of %d outcomes in one state", g.actions[action], maxOutgoing)
	}
	first, words := len(g.classes), len(key)
	for u, c := range leader.classes {
		changes := leader.changes[2*u*words:]
		for w, word := range key {
			g.targets = append(g.targets, word&changes[2*w]|changes[2*w+1])
		}
		g.classes = append(g.classes, c)
	}
	for _, other := range others {
		g.combine(first, &g.local[other.module].now.byAction[other.position])
	}
	for range len(g.classes) - first {
		g.labels = append(g.labels, int32(action))
	}
	return commands, nil
}

// combine replaces the transitions from first on by their products with a module's updates.
func (g *generator) combine(first int, e *enabled) {
	words, end := g.layout.words, len(g.classes)
	for range len(e.classes) - 1 {
		g.targets, g.classes = append(g.targets, g.targets[first*words:end*words]...), append(g.classes, g.classes[first:end]...)
	}
	i := first
	for u, c := range e.classes {
		changes := e.changes[2*u*words:]
		for stop := i + end - first; i < stop; i++ {
			for w := range words {
				g.targets[i*words+w] = g.targets[i*words+w]&changes[2*w] | changes[2*w+1]
			}
			g.classes[i] = g.rates.product(g.classes[i], c)
		}
	}
}

// lookUp makes a module's now its choices in a state.
func (g *generator) lookUp(m int, key []uint64) (err error) {
	local := &g.local[m]
	var changed uint64
	for w, mask := range local.mask {
		changed |= local.key[w] ^ key[w]&mask
		local.key[w] = key[w] & mask
	}
	if changed == 0 && local.now != nil {
		return nil
	}
	hash := keyset.Hash(local.key)
	if number, found := local.seen.Find(local.key, hash); found {
		local.now = local.cached[number]
		return nil
	}
	if !g.unpacked {
		g.state, g.unpacked = g.layout.unpack(key, g.state), true
	}
	// A full cache leaves one set of choices to be written over.
	if full := g.cachedBytes > maxCachedBytes; !full || len(local.cached) == local.seen.Len() {
		local.cached = append(local.cached, &choices{byAction: make([]enabled, len(g.modules[m].actions))})
		if !full {
			local.seen.Add(local.key, hash)
		}
	}
	local.now = local.cached[len(local.cached)-1]
	if err = g.evaluate(m, key, local.now); err != nil {
		local.now = nil
	}
	return err
}

// evaluate works out a module's choices in g.state.
func (g *generator) evaluate(m int, key []uint64, into *choices) error {
	module := &g.modules[m]
	for i := range into.byAction {
		e := &into.byAction[i]
		*e = enabled{classes: e.classes[:0], changes: e.changes[:0]}
	}
	into.leading = into.leading[:0]
	for i, guard := range g.local[m].guards {
		holds := guard(g.state)
		if holds == 0 {
			continue
		}
		c := &module.commands[i]
		if math.IsNaN(holds) {
			return c.guard.Pos().Errorf("this guard has no value in %s", g.layout.describe(g.state))
		}
		e := &into.byAction[c.position]
		if e.commands++; e.commands == 1 && (c.position == 0 || g.sharers[module.actions[c.position]][0].module == m) {
			into.leading = append(into.leading, c.position)
		}
		if e.err == nil {
			e.err = g.addUpdates(c, key, e)
		}
		g.cachedBytes += len(c.updates) * (8 + 32*len(key))
	}
	g.cachedBytes += 128 + 72*len(into.byAction)
	return nil
}

func (g *generator) addUpdates(c *command, key []uint64, e *enabled) error {
	first, sum := len(e.classes), 0.0
	for _, u := range c.updates {
		value := u.rate.Eval(g.inputs, g.state)
		if g.discrete && value < 0 && value > -1e-15 { // as 1 - 0.9 - 0.1 is
			value = 0
		}
		if !(value >= 0 && value <= math.MaxFloat64) {
			return u.rate.Pos().Errorf("this rate or probability is %g in %s", value, g.layout.describe(g.state))
		}
		class := g.rates.leaf(u, key, value)
		if class == zeroClass {
			continue
		}
		e.classes, sum = append(e.classes, class), sum+value
		if err := g.addChanges(u, e); err != nil {
			return err
		}
	}
	if off := math.Abs(sum - 1); g.discrete && off > sumTolerance {
		return c.pos.Errorf("the probabilities of this command sum to %.12g, not 1, in %s", sum, g.layout.describe(g.state))
	} else if g.discrete && off > 1e-13 {
		for i := first; i < len(e.classes); i++ {
			e.classes[i] = g.rates.product(e.classes[i], g.rates.constant(1/sum))
		}
	}
	return nil
}

func (g *generator) addChanges(u *update, e *enabled) error {
	first := len(e.changes)
	for range g.layout.words {
		e.changes = append(e.changes, math.MaxUint64, 0)
	}
	for i, v := range u.variables {
		f, value := &g.layout.fields[v], u.values[i].Eval(g.inputs, g.state)
		if !(value >= float64(f.low) && value <= float64(f.high)) || value != math.Floor(value) {
			return u.values[i].Pos().Errorf("this sets %s to %g, which is not a whole number in [%d..%d], in %s", f.name, value, f.low, f.high, g.layout.describe(g.state))
		}
		e.changes[first+2*f.word] &^= f.mask << f.shift
		e.changes[first+2*f.word+1] |= f.bits(int32(value))
	}
	return nil
}
