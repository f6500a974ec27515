package solver

import (
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model/expr"
)

// question is a query whose time has a slot, and so means the same in the
// scope of any model.
type question struct {
	engine.Query
	time int  // 0 in the long run
	at   site // of Arg, if that stands in one of the model's own definitions
}

// opposite returns the question whose answer is 1 minus that of q, if models
// answer the two together.
func (q question) opposite() (question, bool) {
	switch q.Kind {
	case engine.Availability:
		q.Kind = engine.Unavailability
	case engine.Unavailability:
		q.Kind = engine.Availability
	case engine.Reliability:
		q.Kind = engine.Unreliability
	case engine.Unreliability:
		q.Kind = engine.Reliability
	default:
		return q, false
	}
	return q, true
}

// asksFailure reports whether q asks for the probability of being failed.
func (q question) asksFailure() bool {
	return q.Kind == engine.Unavailability || q.Kind == engine.Unreliability
}

// question reads the query that the last name of n stands for.
func (b *builder) question(at site, n *expr.Node) question {
	name := n.Path[len(n.Path)-1]
	s, args := signatures[name], n.Args
	query := engine.Query{Kind: s.kind, Pos: n.Pos, Repair: s.repair}
	if (s.arg || s.mayArg) && len(args) > 0 {
		query.Arg, args = args[0], args[1:]
	}
	if (s.needsTime || s.mayTime) && len(args) > 0 {
		query.Time, args = args[0], args[1:]
	}
	if len(args) > 0 || s.arg && query.Arg == nil || s.needsTime && query.Time == nil {
		b.failf(n.Pos, "write %s%s", name, s.usage)
	}
	return b.timed(at, query)
}

func (b *builder) timed(at site, query engine.Query) question {
	if query.Time == nil {
		return question{Query: query}
	}
	if slot, ok := b.pinned[query.Time]; ok {
		return question{Query: query, time: slot}
	}
	key := timeKey{at.owner, b.hierarchy.meaning(at, query.Time)}
	slot, ok := b.times[key]
	if !ok {
		slot = b.limited(at, query.Time, "a time", finiteTime)
		b.times[key] = slot
	}
	if query.Time.Op != expr.Number {
		query.Time = b.pin(query.Time, slot)
	}
	return question{Query: query, time: slot}
}

// ask returns the slot of a query, written as n, of a service or a model.
func (b *builder) ask(at site, o *owner, n *expr.Node) int {
	q := b.question(at, n)
	if at.owner == o {
		q.at = at
	}
	return b.figure(o, q)
}

// figure returns the slot that answers a question about an owner.
func (b *builder) figure(o *owner, q question) int {
	switch {
	case b.err != nil:
		return 0
	case o.component != nil:
		return b.partFigure(o.component, q)
	case o.body == nil && q.Time != nil:
		return b.failf(q.Pos, "%s has no %s at a time, because it has no up", o, q.Kind)
	case o.body == nil && o.predict != nil && q.Kind == engine.Availability:
		return b.definition(o.predict)
	case o.body == nil && o.predict != nil && q.Kind == engine.Unavailability:
		return b.complement(b.definition(o.predict))
	case o.body == nil || q.Arg == nil && !o.body.HasUp():
		return b.failf(q.Pos, "%s has no %s, because it has no up", o, q.Kind)
	case len(o.gaps) > 0:
		return b.figureWithGaps(o, q)
	}
	return b.answer(o, b.settleRepair(o, q))
}

type figureKey struct {
	part *part
	kind engine.Kind
	time int
}

// partFigure returns the slot that answers a question about one copy of a part.
func (b *builder) partFigure(p *part, q question) int {
	if b.err != nil {
		return 0
	}
	if p.Model.Name != "" {
		o := b.hierarchy.owners[p.Model.Name]
		if o == nil {
			return b.unknownOwner(p.Model.Pos, p.Model.Name)
		}
		q.Pos = p.Model.Pos
		return b.figure(o, q)
	}
	if p.availability != nil || p.probability != nil {
		return b.fixedFigure(p, q)
	}
	key := figureKey{p, q.Kind, q.time}
	slot, ok := b.figures[key]
	if !ok {
		slot = b.timedFigure(p, q)
		b.figures[key] = slot
	}
	return slot
}

// fixedFigure answers for a part that is given by a probability.
func (b *builder) fixedFigure(p *part, q question) int {
	if _, isProbability := q.opposite(); !isProbability {
		return b.failf(p.Pos, "%s has no %s, because it is given by a probability and not by its times", p.name, q.Kind)
	}
	given := p.availability
	if given == nil {
		given = p.probability
	}
	slot := b.definition(given)
	if q.asksFailure() != (given == p.probability) {
		return b.complement(slot)
	}
	return slot
}

// timedFigure answers for a part that is given by its times.
func (b *builder) timedFigure(p *part, q question) int {
	switch q.Kind {
	case engine.MTTF, engine.MTTR:
		return b.meanTime(p, q.Kind == engine.MTTR)
	case engine.MTTFF:
		return b.meanSlot(p, engine.MTTF)
	case engine.Reliability, engine.Unreliability:
		life := b.lifetime(p)
		return b.add(&survival{part: p, question: q, life: life}, append(life.inputs(), q.time)...)
	}
	up, down := b.meanSlot(p, engine.MTTF), b.meanSlot(p, engine.MTTR)
	if q.asksFailure() {
		up, down = down, up
	}
	if q.Time != nil {
		b.needExponential(p, q.Query)
		return b.add(&share{part: p, question: q, this: up, other: down}, up, down, q.time)
	}
	return b.add(&share{part: p, question: q, this: up, other: down}, up, down)
}

func (b *builder) meanSlot(p *part, kind engine.Kind) int {
	return b.partFigure(p, question{Query: engine.Query{Kind: kind, Pos: p.Pos}})
}

func (b *builder) meanTime(p *part, repair bool) int {
	written := p.mttf
	if repair {
		written = p.mttr
	}
	if written == nil {
		return b.add(&partTime{part: p, repair: repair})
	}
	slot := b.definition(written)
	if !p.isComponent {
		return slot
	}
	return b.add(&partTime{part: p, repair: repair, written: slot}, slot)
}

// lifetime returns the time to failure of a part that is given by its times.
func (b *builder) lifetime(p *part) *timeDistribution {
	return b.timeDistribution(p, engine.MTTF, p.mttf)
}

func (b *builder) timeDistribution(p *part, kind engine.Kind, written *definition) *timeDistribution {
	law := &timeDistribution{mean: b.meanSlot(p, kind)}
	if written != nil && written.meanOf != nil {
		law.shape = b.arguments(written.meanOf)
	}
	return law
}
