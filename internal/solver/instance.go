package solver

import (
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"strconv"

	"github.com/nines/nines/internal/solver/engine"
	"github.com/nines/nines/internal/solver/expr"
	"github.com/nines/nines/internal/source"
)

// instance is a model with all the queries that a graph puts to it, which are
// answered in one solution. Its own slot has no value.
type instance struct {
	owner *owner
	slot  int
	seed  uint64
	stale bool

	queries    []engine.Query
	slots      map[string]int // of the answers, by their questions
	model      engine.Model
	options    engine.Options
	structural []int // the inputs that shape the model

	answers []engine.Answer
	partner []int     // the index of the opposite query, or -1
	shifts  []float64 // added to the answers, to carry their uncertainty upwards
	weights []float64 // of the answers, in a gradient
}

type instanceKey struct {
	owner *owner
	query string // sets it apart from the model's main instance
}

// key is the same for the questions to one model that have the same answer.
func (b *builder) key(q question) string {
	key := q.Kind.String() + "@" + strconv.Itoa(q.time)
	if q.Arg != nil {
		key += " " + b.hierarchy.meaning(q.at, q.Arg)
	}
	return key
}

func (b *builder) instance(key instanceKey) *instance {
	in := b.instances[key]
	if in == nil {
		hash := fnv.New64a()
		_, _ = hash.Write([]byte(key.owner.name + key.query))
		in = &instance{owner: key.owner, seed: hash.Sum64(), slots: map[string]int{}}
		in.slot = b.add(in)
		b.instances[key] = in
		b.markStale(in)
	}
	return in
}

func (b *builder) markStale(in *instance) {
	if !in.stale {
		in.stale = true
		b.stale = append(b.stale, in)
	}
}

// answer returns the slot of a model's answer to a question.
func (b *builder) answer(o *owner, q question) int {
	first := q
	second, paired := q.opposite()
	if q.asksFailure() {
		first, second = second, first
	}
	key := instanceKey{owner: o}
	if b.split[o] {
		key.query = b.key(first)
	}
	in := b.instance(key)
	if _, ok := in.slots[b.key(q)]; !ok {
		index := b.addQuery(in, first)
		if paired {
			in.partner[index] = b.addQuery(in, second)
			in.partner[index+1] = index
		}
	}
	return in.slots[b.key(q)]
}

func (b *builder) addQuery(in *instance, q question) int {
	index := len(in.queries)
	in.queries, in.partner = append(in.queries, q.Query), append(in.partner, -1)
	in.slots[b.key(q)] = b.add(&answer{instance: in, index: index, question: q}, in.slot)
	if q.Arg != nil && q.at.owner != nil {
		b.sites[argumentKey{in.owner, q.Arg}] = q.at
	}
	b.markStale(in)
	return index
}

// compileModels compiles each model for its queries. That puts queries to the
// models under it, so it goes on until none has a new one.
func (b *builder) compileModels() {
	for len(b.stale) > 0 && b.err == nil {
		in := b.stale[0]
		b.stale, in.stale = b.stale[1:], false
		if err := checkNumerals(in.owner.body, in.queries); err != nil {
			b.fail(err)
			return
		}
		s := &scope{builder: b, owner: in.owner}
		compiled, err := b.compileBody(in.owner.body, s, in.queries)
		if err != nil {
			b.fail(err)
		}
		in.model, b.nodes[in.slot].inputs = compiled, s.inputs
	}
}

// scope is the engine.Scope of one compilation. It records what the model reads.
type scope struct {
	*builder
	owner  *owner
	inputs []int
}

func (s *scope) site() site {
	if s.owner.kind == "service" {
		return site{owner: s.hierarchy.top}
	}
	return site{owner: s.owner}
}

func (s *scope) Compile(n *expr.Node, variables engine.Variables) (*expr.Program, error) {
	at, ok := s.sites[argumentKey{s.owner, n}]
	if !ok {
		at = s.site()
	}
	program := s.compile(at, n, variables)
	if err := s.takeError(); err != nil {
		return nil, err
	}
	s.inputs = append(s.inputs, program.Inputs()...)
	return program, nil
}

func (s *scope) Block(name string, query engine.Query) (int, error) {
	p := s.owner.blocks[name]
	if p == nil {
		return 0, query.Pos.Errorf("%s has no block %q", s.owner, name)
	}
	slot := s.partFigure(p, s.timed(s.site(), query))
	s.inputs = append(s.inputs, slot)
	return slot, s.takeError()
}

func (s *scope) Lifetime(block string) (engine.Lifetime, error) {
	p := s.owner.blocks[block]
	if p == nil {
		return nil, s.owner.pos.Errorf("%s has no block %q", s.owner, block)
	}
	if o := s.hierarchy.owners[p.Model.Name]; o != nil && o.component != nil {
		p = o.component
	}
	if p.mttf == nil {
		return nil, p.Pos.Errorf("%s has no distribution of its time to failure: give it an mttf or a ttf", p.name)
	}
	life := s.lifetime(p)
	s.inputs = append(s.inputs, life.inputs()...)
	return life, s.takeError()
}

// prepare makes the buffers, and connects the model's reports to the graph.
func (in *instance) prepare(g *graph) {
	count := len(in.queries)
	in.answers, in.shifts, in.weights = make([]engine.Answer, count), make([]float64, count), make([]float64, count)
	if structured, ok := in.model.(engine.Structured); ok {
		in.structural = structured.StructuralInputs()
	}
	in.options.Warn = func(message string) { g.warn(fmt.Sprintf("%s: %s", in.owner, message)) }
	in.options.Progress = func(progress engine.Progress) {
		if g.options.Progress != nil {
			progress.Model = in.owner.name
			g.options.Progress(progress)
		}
	}
}

func (in *instance) forward(g *graph) (float64, error) {
	if err := g.ctx.Err(); err != nil {
		return 0, err
	}
	if in.owner.caveat != "" {
		g.warn(in.owner.caveat)
	}
	clear(in.answers)
	return 0, in.explain(in.model.Solve(g.ctx, g.values, in.configure(g), in.answers))
}

// configure returns the model's options for the solution under way.
func (in *instance) configure(g *graph) *engine.Options {
	from, to := &g.options, &in.options
	to.Method, to.Seed, to.Precision = from.Method, from.Seed*0x9e3779b97f4a7c15+in.seed, g.precision
	to.MaxStates, to.MaxMemory, to.MaxFirings, to.Workers = from.MaxStates, from.MaxMemory, from.MaxFirings, from.Workers
	return to
}

// backward moves the weight of each complementary pair to its smaller answer,
// whose derivative has no large terms to cancel.
func (in *instance) backward(g *graph, _ float64, gradient []float64) error {
	defer clear(in.weights)
	model, ok := in.model.(engine.Differentiable)
	if !ok {
		return engine.ErrNoDerivative
	}
	for i, j := range in.partner {
		if j >= 0 && in.isSmaller(i) {
			in.weights[i], in.weights[j] = in.weights[i]-in.weights[j], 0
		}
	}
	return in.explain(model.Backward(g.ctx, g.values, in.weights, &in.options, gradient))
}

// isSmaller reports whether an answer has no partner, or a larger one.
func (in *instance) isSmaller(i int) bool {
	j := in.partner[i]
	if j < 0 {
		return true
	}
	this, other := in.answers[i].Value, in.answers[j].Value
	return this < other || this == other && i < j
}

// explain adds the model's name to its error, since models share their lines
// when one extends another.
func (in *instance) explain(err error) error {
	if err == nil {
		return nil
	}
	if bad, ok := errors.AsType[*source.Error](err); ok && bad.Error() == err.Error() {
		return bad.Pos.Errorf("%s: %w", in.owner, bad.Err)
	}
	return fmt.Errorf("%s: %w", in.owner, err)
}

// answer is one answer of an instance.
type answer struct {
	instance *instance
	index    int
	question question
}

func (a *answer) result() *engine.Answer { return &a.instance.answers[a.index] }

func (a *answer) forward(*graph) (float64, error) {
	value := a.result().Value + a.instance.shifts[a.index]
	if math.IsNaN(value) {
		return 0, fmt.Errorf("%s: %s could not be computed", a.instance.owner, a.question.Kind)
	}
	return value, nil
}

func (a *answer) backward(_ *graph, weight float64, gradient []float64) error {
	a.instance.weights[a.index] += weight
	gradient[a.instance.slot] = 1
	return nil
}
