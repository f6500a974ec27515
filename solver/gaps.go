package solver

import (
	"fmt"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// gap is the downtime that follows a component's events, as parameters. One that
// the file does not give is nil.
type gap struct {
	component *part
	times     [len(model.GapEvents)]*definition
	// critical says that the service's up uses the component.
	critical bool
}

// defineGaps makes each of a service's gaps a parameter, such as shop.db.failover.
func (h *Hierarchy) defineGaps(o *owner, s model.Service) error {
	for _, written := range s.Gaps {
		p, err := h.component(written.Component.Name, written.Component.Pos)
		if err != nil {
			return err
		}
		g := gap{component: p, critical: o.blocks[p.name] != nil}
		for event, time := range written.Times {
			if time == nil {
				continue
			}
			d := o.newDefinition(p.name+"."+model.GapEvents[event], time.Pos, time)
			d.owner, d.limit, d.isTime = h.top, notNegative, true
			if g.times[event], o.parameters[d.local] = d, d; h.addParameter(d) != nil {
				return time.Pos.Errorf("%q already names a parameter", d.name)
			}
		}
		o.gaps = append(o.gaps, g)
	}
	return nil
}

// figureWithGaps answers a question about a service that has gaps. They count only
// in its long-run availability.
func (b *builder) figureWithGaps(o *owner, q question) int {
	switch {
	case q.time == 0 && q.Kind == engine.Unavailability:
		return b.unavailabilityWithGaps(o)
	case q.time == 0 && q.Kind == engine.Availability:
		return b.complement(b.unavailabilityWithGaps(o))
	}
	if note := fmt.Sprintf("%s: the %s of %s is that of its up alone, without its gaps", q.Pos, q.Kind, o); !slices.Contains(b.notes, note) {
		b.notes = append(b.notes, note)
	}
	return b.answer(o, q)
}

// unavailabilityWithGaps adds each gap at the rate of its event. A component fails
// once a cycle. Its repair is a recovery when it is critical, which has the
// probability of its Birnbaum importance; its failure is a fail-over when the
// service is up without it.
func (b *builder) unavailabilityWithGaps(o *owner) int {
	if slot, ok := b.gapped[o]; ok {
		return slot
	}
	number := func(value float64) *expr.Node { return expr.NewNumber(value, o.pos) }
	pinned := func(slot int) *expr.Node { return b.pin(expr.NewName(o.pos, o.name), slot) }
	ask := func(kind engine.Kind, arg *expr.Node) question {
		return question{Query: engine.Query{Kind: kind, Pos: o.pos, Arg: arg}}
	}
	total, up := pinned(b.answer(o, ask(engine.Unavailability, nil))), pinned(b.answer(o, ask(engine.Availability, nil)))
	for _, g := range o.gaps {
		p, importance, copies := g.component, number(0), number(1)
		if g.critical {
			importance = pinned(b.answer(o, ask(engine.Birnbaum, expr.NewName(o.pos, p.name))))
		}
		if p.Count != nil {
			copies = pinned(b.count(p, b.hierarchy.top))
		}
		rate := expr.New(expr.Div, copies, expr.New(expr.Add, pinned(b.meanSlot(p, engine.MTTF)), pinned(b.meanSlot(p, engine.MTTR))))
		survived := expr.New(expr.Sub, up, expr.New(expr.Mul, pinned(b.partFigure(p, ask(engine.Availability, nil))), importance))
		chances := [...]*expr.Node{survived, survived, importance}
		for event, time := range g.times {
			if time != nil {
				frequency := expr.New(expr.Mul, rate, expr.NewCall(o.pos, "abs", chances[event]))
				total = expr.New(expr.Add, total, expr.New(expr.Mul, frequency, pinned(b.definition(time))))
			}
		}
	}
	b.gapped[o] = b.expression(site{owner: b.hierarchy.top}, expr.NewCall(o.pos, "min", total, number(1)))
	return b.gapped[o]
}
