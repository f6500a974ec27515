package solver

import (
	"context"
	"slices"
	"sync"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model/expr"
)

// Solution holds a value for each measure of a plan.
type Solution struct {
	Values   []Value
	Warnings []string
	// Sizes is set if the options ask for it.
	Sizes []Size
}

// Size is the state space on which a chain or a net was solved.
type Size struct {
	Model       string `json:"name"`
	States      int    `json:"states"`
	Transitions int    `json:"transitions"` // ordered pairs of states that a rate joins
}

// Plan is some measures made ready to solve. It is safe for concurrent use:
// each goroutine gets its own copy of the models, and later solutions reuse the
// copies with their state spaces and diagrams.
type Plan struct {
	hierarchy *Hierarchy
	request   func(*builder) []root

	mutex sync.Mutex
	idle  []*graph
}

// root is a slot whose value is wanted.
type root struct {
	slot       int
	complement int        // the slot of 1 minus it, or 0
	measure    *expr.Node // if simulations must run until it is precise

	answers []*answer // under it, from the top down
	cycles  bool      // whether a fixed point is under it
}

func (r root) slots() []int {
	if r.complement == 0 {
		return []int{r.slot}
	}
	return []int{r.slot, r.complement}
}

// Plan prepares file-level expressions to be solved. Its errors are *source.Error.
func (h *Hierarchy) Plan(measures ...*expr.Node) (*Plan, error) {
	measures = slices.Clone(measures)
	return h.newPlan(func(b *builder) []root {
		roots := make([]root, len(measures))
		for i, measure := range measures {
			roots[i] = b.measure(measure)
		}
		return roots
	})
}

func (h *Hierarchy) newPlan(request func(*builder) []root) (*Plan, error) {
	p := &Plan{hierarchy: h, request: request}
	g, err := p.take(engine.Auto)
	if err != nil {
		return nil, err
	}
	p.release(g)
	return p, nil
}

func (b *builder) measure(n *expr.Node) root {
	r := root{slot: b.expression(site{owner: b.hierarchy.top}, n), measure: n}
	if b.slotLikeness(r.slot) == likeFigure {
		r.complement = b.complement(r.slot)
	}
	return r
}

func (p *Plan) take(method engine.Method) (*graph, error) {
	p.mutex.Lock()
	var g *graph
	if last := len(p.idle) - 1; last >= 0 {
		g, p.idle = p.idle[last], p.idle[:last]
	}
	p.mutex.Unlock()
	if g != nil && g.simulatesChains == (method == engine.Simulation) {
		return g, nil
	}
	g, err := p.hierarchy.build(method, p.request)
	if err == nil {
		g.findMethods()
	}
	return g, err
}

func (p *Plan) release(g *graph) {
	g.ctx, g.options = nil, Options{}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.idle = append(p.idle, g)
}

// use runs work on a graph that is set up for a solution.
func (p *Plan) use(ctx context.Context, options Options, work func(*graph) error) error {
	g, err := p.take(options.Method)
	if err != nil {
		return err
	}
	defer p.release(g)
	if err := g.begin(ctx, options); err != nil {
		return err
	}
	return work(g)
}

// Solve returns the measures' values. An impossible value on the way is a
// *source.Error; a method that cannot vouch for its answer is another error.
func (p *Plan) Solve(ctx context.Context, options Options) (solution Solution, err error) {
	err = p.use(ctx, options, func(g *graph) error {
		solution, err = g.solve()
		return err
	})
	return solution, err
}

func rootsOf(slots ...int) []root {
	roots := make([]root, len(slots))
	for i, slot := range slots {
		roots[i].slot = slot
	}
	return roots
}

// evaluateOnce builds a graph and computes it.
func (h *Hierarchy) evaluateOnce(ctx context.Context, options Options, request func(*builder) []root) (*graph, error) {
	g, err := h.build(options.Method, request)
	if err != nil {
		return nil, err
	}
	if err := g.begin(ctx, options); err != nil {
		return nil, err
	}
	return g, g.evaluate()
}
