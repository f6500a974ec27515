package structure

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/model/expr"
)

// maxPassageArcs limits the chain of a first failure with repair, which grows exponentially.
const maxPassageArcs = 20_000_000

// passage is the way to the first failure while blocks are repaired. A block in series
// with all the rest brings its own reliability, whatever its distributions. The others
// make a Markov chain on the sets of them that can be down while the system is up.
type passage struct {
	time     *expr.Program // nil for a mean time
	series   []int
	survival []pair // by block: reliability and unreliability
	chained  []int
	times    []pair // by block: MTTF and MTTR

	// Of the latest Solve. State 0 is down, and state 1 has every block up.
	chain   markov.Chain
	classes []rateClass
	solver  markov.Solver
	value   float64 // the reliability of the chain alone
}

// rateClass is a rate of copies over the mean time in a slot.
type rateClass struct{ slot, copies int }

func (m *Model) preparePassage(q *question, scope engine.Scope) (err error) {
	p := &passage{survival: make([]pair, len(m.logic.blocks)), times: make([]pair, len(m.logic.blocks))}
	inSeries := make([]bool, len(m.logic.progress))
	if q.passage = p; q.Time != nil {
		m.logic.markSeries(m.logic.top, inSeries)
		p.time, err = scope.Compile(q.Time, nil)
	}
	for _, i := range m.used {
		name, query := m.logic.blocks[i].Name, q.Query
		switch {
		case err != nil:
		case inSeries[i]:
			p.series, query.Kind = append(p.series, i), engine.Reliability
			if p.survival[i].up, err = scope.Block(name, query); err == nil {
				query.Kind = engine.Unreliability
				p.survival[i].down, err = scope.Block(name, query)
			}
		default:
			if q.Kind == engine.Unreliability {
				query.Kind = engine.Reliability // for one warning, not two
			}
			p.chained = append(p.chained, i)
			p.times[i].up, p.times[i].down, err = scope.TwoState(name, query)
		}
	}
	return err
}

// markSeries marks the blocks of which the top, as it is written, needs every copy.
func (l *logic) markSeries(n *expr.Node, marks []bool) {
	operator, vote := expr.And, "all"
	if l.failed {
		operator, vote = expr.Or, "any"
	}
	if i, ok := l.named(n); ok {
		l.markNeeded(i, marks)
	} else if n.Op == operator || n.Op == expr.Call && n.Ident() == vote {
		for _, arg := range n.Args {
			l.markSeries(arg, marks)
		}
	}
}

func (l *logic) markNeeded(i int, marks []bool) {
	if marks[i] {
		return
	}
	if marks[i] = true; i >= len(l.blocks) {
		l.markSeries(l.gates[i-len(l.blocks)].Expr, marks)
	}
}

// unit is copies of a block that the chain need not tell apart.
type unit struct{ block, first, copies int }

func (m *Model) units(blocks []int) (units []unit) {
	paired := make([]bool, len(m.logic.blocks)) // copy by copy, with those of another block
	for _, i := range m.used {
		for _, parent := range m.logic.blocks[i].DependsOn {
			if p := m.logic.index[parent.Name]; m.logic.counted(p) {
				paired[i], paired[p] = true, true
			}
		}
	}
	for _, i := range blocks {
		size := max(1, m.wiring.copies(i))
		if paired[i] {
			size = 1
		}
		for v := m.wiring.first[i]; v < m.wiring.first[i+1]; v += size {
			units = append(units, unit{i, v, size})
		}
	}
	return units
}

// explore builds the chain. A state is the number of copies that are down in each unit.
func (m *Model) explore(ctx context.Context, q *question, inputs []float64, options *engine.Options) error {
	p, units := q.passage, m.units(q.passage.chained)
	tracker, down := m.wiring.circuit.NewTracker(m.wiring.up), make([]uint32, len(units))
	start := map[bool]int{true: 1}[tracker.Holds()]
	move := func(u int, to uint32) {
		for ; down[u] < to; down[u]++ {
			tracker.Set(units[u].first+int(down[u]), false)
		}
		for ; down[u] > to; down[u]-- {
			tracker.Set(units[u].first+int(down[u])-1, true)
		}
	}
	keys, numbers, classes := []string{"", string(make([]byte, 4*len(units)))}, map[string]int{}, map[rateClass]int{}
	numbers[keys[1]], p.classes = 1, nil
	var builder markov.Builder
	builder.EndState()
	var arcs int
	connect := func(key []byte, u int, to uint32, class rateClass) {
		from := down[u]
		move(u, to)
		binary.LittleEndian.PutUint32(key[4*u:], to)
		state, known := numbers[string(key)]
		if tracker.Holds() && !known {
			state, numbers[string(key)], keys = len(keys), len(keys), append(keys, string(key))
		}
		move(u, from)
		binary.LittleEndian.PutUint32(key[4*u:], from)
		if _, known := classes[class]; !known {
			classes[class], p.classes = len(p.classes), append(p.classes, class)
		}
		builder.Add(uint32(state), uint32(classes[class]))
		arcs++
	}
	for state := 1; state < len(keys); state++ {
		key := []byte(keys[state])
		for u := range units {
			move(u, binary.LittleEndian.Uint32(key[4*u:]))
		}
		for u, unit := range units {
			times, count := p.times[unit.block], int(down[u])
			if count < unit.copies {
				connect(key, u, down[u]+1, rateClass{times.up, unit.copies - count})
			}
			if count > 0 {
				connect(key, u, down[u]-1, rateClass{times.down, count})
			}
		}
		builder.EndState()
		if len(keys) > options.MaxStates || len(keys)*max(1, len(units)) > maxPassageArcs || int64(len(keys)*(len(key)+64)+8*arcs) > options.MaxMemory {
			return fmt.Errorf("%s: more than %d sets of %ss can be down while the system is up; move independent parts into models of their own, in series",
				q.Query, len(keys), m.logic.noun())
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	p.chain = markov.Chain{Graph: builder.Graph(), Initial: []markov.Start{{State: start, Probability: 1}}}
	for _, class := range p.classes {
		if inputs[class.slot] == 0 {
			return q.Pos.Errorf("%s needs mean times over 0", q.Query)
		}
		p.chain.Rates = append(p.chain.Rates, float64(class.copies)/inputs[class.slot])
	}
	p.solver.Load(&p.chain)
	return nil
}

// question asks for the probability of being down, or else up, at the time; or for the mean time.
func (p *passage) question(inputs []float64, failed bool) markov.Question {
	states := p.chain.Graph.States()
	if p.time == nil {
		return markov.Question{Kind: markov.MeanTime, Stop: append([]bool{true}, make([]bool, states-1)...)}
	}
	reward := append([]float64{0}, slices.Repeat([]float64{1}, states-1)...)
	if failed {
		reward = append([]float64{1}, make([]float64, states-1)...)
	}
	return markov.Question{Kind: markov.Instant, Time: p.time.Eval(inputs, nil), Reward: reward}
}

// logSeries returns the logarithm of the reliability of the blocks in series, with one
// copy of the block except left out.
func (m *Model) logSeries(p *passage, inputs []float64, except int) (sum float64) {
	for _, i := range p.series {
		copies, log := m.wiring.copies(i), math.Log(inputs[p.survival[i].up])
		if failed := inputs[p.survival[i].down]; failed < 0.5 {
			log = math.Log1p(-failed)
		}
		if i == except {
			copies--
		}
		if copies > 0 {
			sum += float64(copies) * log
		}
	}
	return sum
}

func (m *Model) firstPassage(ctx context.Context, q *question, inputs []float64, options *engine.Options) (engine.Answer, error) {
	p := q.passage
	if err := m.needCoherent(q); err != nil {
		return engine.Answer{}, err
	}
	if err := m.explore(ctx, q, inputs, options); err != nil {
		return engine.Answer{}, err
	}
	result, err := p.solver.Solve(ctx, p.question(inputs, q.Kind == engine.Unreliability), options)
	answer := engine.Answer{Value: result.Value, Error: result.Error, Method: "with repair, " + result.Method}
	log := m.logSeries(p, inputs, -1)
	if p.value, answer.Value = result.Value, result.Value*math.Exp(log); q.Kind == engine.Unreliability {
		p.value, answer.Value = 1-result.Value, answer.Value-math.Expm1(log)
	}
	return answer, err
}

func (m *Model) firstPassageBackward(ctx context.Context, q *question, inputs []float64, weight float64, options *engine.Options, gradient []float64) error {
	p := q.passage
	var by markov.Gradient
	by.Clear(&p.chain)
	err := p.solver.Differentiate(ctx, p.question(inputs, q.Kind == engine.Unreliability), weight*math.Exp(m.logSeries(p, inputs, -1)), options, &by)
	for c, class := range p.classes {
		if rate := p.chain.Rates[c]; rate > 0 {
			gradient[class.slot] -= by.Rates[c] * rate / inputs[class.slot]
		}
	}
	if p.time != nil {
		p.time.Backward(inputs, nil, by.Time, gradient)
	}
	if q.Kind == engine.Unreliability {
		weight = -weight
	}
	for _, i := range p.series {
		p.survival[i].add(weight*p.value*float64(m.wiring.copies(i))*math.Exp(m.logSeries(p, inputs, i)), inputs, gradient)
	}
	return err
}
