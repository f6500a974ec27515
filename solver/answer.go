package solver

import (
	"fmt"
	"math"
	"strconv"

	"github.com/nines/nines/internal/engine"
)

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

// key is the same for the questions to one model that have the same answer.
func (b *builder) key(q question) string {
	key := q.Kind.String() + string(q.Repair) + "@" + strconv.Itoa(q.time)
	if q.Arg != nil {
		key += " " + b.hierarchy.meaning(q.at, q.Arg)
	}
	return key
}

// answer returns the slot of a model's answer to a question.
func (b *builder) answer(o *owner, q question) int {
	first := q
	second, paired := q.opposite()
	if q.asksFailure() {
		first, second = second, first
	}
	key := instanceKey{owner: o, withoutRepair: q.Repair == engine.WithoutRepair && !isStructure(o.body)}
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
