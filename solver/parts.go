package solver

import (
	"errors"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/distspec"
	"github.com/nines/nines/internal/model/expr"
)

// part is a component, a block or a basic event, with the parameters that its
// keys define. Those that it lacks are nil.
type part struct {
	model.Block
	name        string // "component" or "model.block"
	isComponent bool

	mttf, mttr                *definition
	availability, probability *definition
	fields                    map[string]*definition // all but mttf and mttr, by key: "ttf.shape"
}

func (h *Hierarchy) definePart(p *part, scope *owner) (err error) {
	p.fields = map[string]*definition{}
	if p.mttf, err = h.defineTime(p, scope, "ttf", p.TTF, positive); err != nil {
		return err
	}
	// A block may stand for a model that is never down, but a component must be.
	repair := notNegative
	if p.isComponent {
		repair = positive
	}
	if p.mttr, err = h.defineTime(p, scope, "ttr", p.TTR, repair); err != nil {
		return err
	}
	if p.availability, err = h.defineProbability(p, scope, "availability", p.Availability); err != nil {
		return err
	}
	p.probability, err = h.defineProbability(p, scope, "probability", p.Probability)
	return err
}

func (h *Hierarchy) defineProbability(p *part, scope *owner, key string, value *expr.Node) (*definition, error) {
	if value == nil {
		return nil, nil
	}
	d := &definition{name: p.name + "." + key, owner: scope, pos: value.Pos, value: value, limit: probability}
	p.fields[key] = d
	return d, h.addParameter(d)
}

// defineTime defines the mean of a time. The mean of a distribution is a
// parameter too: setting it scales the distribution.
func (h *Hierarchy) defineTime(p *part, scope *owner, key string, time model.Time, limit limit) (*definition, error) {
	if !time.Given() {
		return nil, nil
	}
	mean := &definition{name: p.name + ".m" + key, owner: scope, value: time.Mean, limit: limit, isTime: true}
	if time.Dist == nil {
		mean.pos = time.Mean.Pos
		return mean, h.addParameter(mean)
	}
	f, err := newFamily(time.Dist, scope, p.name+"."+key)
	if err != nil {
		return nil, err
	}
	mean.pos, mean.meanOf = time.Dist.Pos, f
	if err := h.addParameter(mean); err != nil {
		return nil, err
	}
	for _, arg := range f.args {
		p.fields[key+"."+arg.local] = arg
		if err := h.addParameter(arg); err != nil {
			return nil, err
		}
	}
	return mean, nil
}

// family is a distribution whose arguments are expressions.
type family struct {
	name      string
	pos       source.Pos
	builder   distspec.Builder
	args      []*definition
	empirical distributions.Distribution // which has no arguments
}

func newFamily(dist *model.Dist, scope *owner, name string) (*family, error) {
	f := &family{name: name, pos: dist.Pos}
	var keys []string
	for _, arg := range dist.Args {
		keys = append(keys, arg.Key)
		f.args = append(f.args, &definition{
			name: name + "." + arg.Key, local: arg.Key, owner: scope, pos: arg.Value.Pos, value: arg.Value,
			isTime: distspec.UnitOf(arg.Key) == distspec.Time,
		})
	}
	var err error
	if f.builder, err = distspec.NewBuilder(dist.Name, keys); err == nil && len(keys) == 0 {
		f.empirical, err = f.builder.New(dist.Values)
	}
	if err != nil {
		return nil, dist.Pos.Errorf("%s: %w", name, err)
	}
	return f, nil
}

// build returns the distribution for the values of f.args.
func (f *family) build(args []float64) (distributions.Distribution, error) {
	if f.empirical != nil {
		return f.empirical, nil
	}
	d, err := f.builder.New(args)
	if err == nil {
		return d, nil
	}
	pos := f.pos
	if bad, ok := errors.AsType[*distspec.KeyError](err); ok {
		for _, arg := range f.args {
			if arg.local == bad.Key {
				pos = arg.value.Pos
			}
		}
	}
	return nil, pos.Errorf("%s: %w", f.name, err)
}
