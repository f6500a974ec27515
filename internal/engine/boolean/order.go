package boolean

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
)

// smallBudget is the steps within which the order of variables does not matter.
const smallBudget = 30_000

// race is what the constructions of one part share.
type race struct {
	part   *part
	budget atomic.Int64 // of steps

	mutex    sync.Mutex
	built    int // the most gates of any construction
	progress func(built, gates int)
}

func (r *race) report(built int) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.progress != nil && built > r.built {
		r.built = built
		r.progress(built, r.part.size())
	}
}

// build returns the diagram of the part.
//
// Its size can differ a thousandfold between orders of the variables, and no
// rule is good for every circuit. So a part that is not small is built in two
// opposite orders at once. The one that takes fewer steps wins, not the one
// that ends first, so the result does not depend on timing.
func (p *part) build(ctx context.Context, limit int, progress func(built, gates int)) (module, error) {
	r := race{part: p}
	r.budget.Store(smallBudget)
	oneGate := p.size() <= 1 // for which every order is the same
	if oneGate {
		r.budget.Store(math.MaxInt64)
	}
	if asWritten := r.construct(ctx, limit, p.depthFirst(make([]float64, len(p.gates)))); asWritten.Err() == nil || oneGate {
		return asWritten.module()
	}
	r.budget.Store(math.MaxInt64)
	r.progress = progress
	var rivals [2]*construction
	var running sync.WaitGroup
	for i, sign := range []float64{1, -1} {
		running.Go(func() {
			rivals[i] = r.construct(ctx, limit/len(rivals), p.depthFirst(p.byWeight(sign)))
			if rivals[i].Err() == nil {
				r.budget.Store(int64(rivals[i].Steps()))
			}
		})
	}
	running.Wait()
	if err := ctx.Err(); err != nil {
		return module{}, err
	}
	light, heavy := rivals[0], rivals[1]
	if heavy.Err() != nil || light.Err() == nil && light.Steps() <= heavy.Steps() {
		return light.module()
	}
	return heavy.module()
}

// size is the number of gates.
func (p *part) size() int { return len(p.gates) - len(p.inputs) - 1 }

func (p *part) uses() []int { return (&Circuit{gates: p.gates}).uses(p.root) }

// byWeight ranks each gate by its number of paths to variables: the lightest
// first or, for a negative sign, the heaviest. Of equals, the most used is first.
func (p *part) byWeight(sign float64) []float64 {
	weight, rank := make([]float64, len(p.gates)), make([]float64, len(p.gates))
	for i, uses := range p.uses() {
		for _, arg := range p.gates[i].args {
			weight[i] += weight[arg.index()]
		}
		weight[i] = max(weight[i], 1)
		rank[i] = sign*weight[i] + 1/float64(1+uses)
	}
	return rank
}

// depthFirst returns the indices of p's variables in the order in which a walk
// from the root meets them, taking each gate's arguments by rising rank.
func (p *part) depthFirst(rank []float64) []int {
	order := make([]int, 0, len(p.inputs))
	seen := make([]bool, len(p.gates))
	var visit func(int)
	visit = func(i int) {
		if seen[i] || i == 0 {
			return
		}
		seen[i] = true
		if i <= len(p.inputs) {
			order = append(order, i)
		}
		args := slices.Clone(p.gates[i].args)
		slices.SortStableFunc(args, func(a, b Signal) int { return cmp.Compare(rank[a.index()], rank[b.index()]) })
		for _, arg := range args {
			visit(arg.index())
		}
	}
	visit(p.root.index())
	return order
}
