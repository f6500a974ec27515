package scenarios

import (
	"errors"
	"slices"

	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/distspec"
	"github.com/nines/nines/internal/model/expr"
)

const empirical = "empirical"

// timesStanza holds the failure and repair times of a component or a block.
type timesStanza struct {
	MTTF quantity    `yaml:"mttf,positive" doc:"The mean time to failure, of an exponential distribution."`
	TTF  *model.Dist `yaml:"ttf" doc:"The distribution of the time to failure."`
	MTTR quantity    `yaml:"mttr,positive" doc:"The mean time to repair, of an exponential distribution."`
	TTR  *model.Dist `yaml:"ttr" doc:"The distribution of the time to repair."`
}

func (t timesStanza) times(stanza *yamlfile.Node) (ttf, ttr model.Time, err error) {
	if err = atMostOne(stanza, "mttf", "ttf"); err == nil {
		err = atMostOne(stanza, "mttr", "ttr")
	}
	return model.Time{Mean: t.MTTF.Node, Dist: t.TTF}, model.Time{Mean: t.MTTR.Node, Dist: t.TTR}, err
}

// distribution reads {dist: NAME, ...}.
func (r *reader) distribution(n *yamlfile.Node) (*model.Dist, error) {
	if n.Kind == yamlfile.Scalar {
		return nil, n.Pos.Errorf("expected a distribution such as {dist: weibull, shape: 1.5, mean: 100h}; a mean alone goes under mttf or mttr")
	}
	name, err := choice(n, "dist", "distribution", distspec.Names())
	if err != nil {
		return nil, err
	}
	dist := &model.Dist{Name: name, Pos: n.Pos}
	if name == empirical {
		dist.Values, err = r.observedTimes(n.Without("dist"))
		return dist, err
	}
	known := distributionKeys(name)
	for _, pair := range n.Without("dist").Pairs {
		if !slices.Contains(known, pair.Key.Text) {
			return nil, yamlfile.UnknownKey(pair.Key, known)
		}
		value, err := r.argument(pair)
		if err != nil {
			return nil, err
		}
		dist.Args = append(dist.Args, model.Arg{Key: pair.Key.Text, Value: value})
	}
	return dist, checkArguments(dist, n)
}

func (r *reader) argument(pair yamlfile.Pair) (*expr.Node, error) {
	if distspec.UnitOf(pair.Key.Text) != distspec.Time {
		return r.expression(pair.Value)
	}
	value, err := r.quantity(pair.Value)
	return value.Node, err
}

func distributionKeys(name string) []string {
	keys := slices.Concat(distspec.Forms(name)...)
	slices.Sort(keys)
	return slices.Compact(keys)
}

// checkArguments checks a distribution's set of keys and, if they hold no names,
// their values.
func checkArguments(dist *model.Dist, n *yamlfile.Node) error {
	var keys []string
	var values []float64
	for _, arg := range dist.Args {
		keys = append(keys, arg.Key)
		if value, ok := literal(arg.Value); ok {
			values = append(values, value)
		}
	}
	builder, err := distspec.NewBuilder(dist.Name, keys)
	if err == nil && len(values) == len(keys) {
		_, err = builder.New(values)
	}
	if err == nil {
		return nil
	}
	if wrong, ok := errors.AsType[*distspec.KeyError](err); ok && n.Get(wrong.Key) != nil {
		n = n.Get(wrong.Key)
	}
	return n.Pos.Errorf("%w", err)
}

func distributionSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return d.Define("distribution", func() *yamlfile.Schema {
		return yamlfile.Union("dist", distspec.Names(), func(name string) *yamlfile.Schema {
			form := d.Object()
			if name == empirical {
				form = d.Object(&empiricalStanza{})
			} else {
				for _, key := range distributionKeys(name) {
					form.Properties[key] = expressionSchema(d)
				}
			}
			return form
		})
	})
}

// delay reads a mean, or a distribution.
func (r *reader) delay(n *yamlfile.Node) (model.Time, error) {
	if n.Kind == yamlfile.Mapping {
		dist, err := r.distribution(n)
		return model.Time{Dist: dist}, err
	}
	mean, err := r.quantity(n)
	if err != nil {
		return model.Time{}, err
	}
	return model.Time{Mean: mean.Node}, ranges["positive"].check(mean.Node)
}

func delaySchema(d *yamlfile.Describer) *yamlfile.Schema {
	return yamlfile.AnyOf(expressionSchema(d), distributionSchema(d))
}
