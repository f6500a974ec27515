package srn

import (
	"errors"
	"math"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/distspec"
	"github.com/nines/nines/internal/model/expr"
)

// Speed returns the weight of an immediate transition, or the rate of one
// server of a timed one. It is finite and not negative.
func (t *Transition) Speed(inputs []float64, marking []int32) (float64, error) {
	switch {
	case t.delay != nil && t.delay.endless(inputs):
		return 0, nil
	case t.delay != nil:
		d, err := t.delay.build(inputs, marking)
		if err != nil {
			return 0, err
		}
		return t.phaseSpeed / d.Mean(), nil
	case t.speed == nil:
		return 1, nil
	}
	return t.speedOf(t.speed.Eval(inputs, marking))
}

// speedOf turns the value of the speed's expression into a speed.
func (t *Transition) speedOf(value float64) (float64, error) {
	speed := value
	if t.inverse {
		speed = 1 / value
	}
	if value >= 0 && speed >= 0 && speed <= math.MaxFloat64 {
		return speed, nil
	}
	switch pos := t.speed.Pos(); {
	case t.inverse:
		return 0, pos.Errorf("the delay of %s must be positive, but is %g", t.Name, value)
	case t.Timing == Immediate:
		return 0, pos.Errorf("the weight of %s must be finite and not negative, but is %g", t.Name, value)
	default:
		return 0, pos.Errorf("the rate of %s must be finite and not negative, but is %g", t.Name, value)
	}
}

// SpeedBackward adds weight times the derivative of Speed, by each input, to
// gradient. Speed must have accepted the same inputs and marking.
func (t *Transition) SpeedBackward(inputs []float64, marking []int32, weight float64, gradient []float64) {
	switch {
	case t.delay != nil:
		if d, err := t.delay.build(inputs, marking); err == nil {
			t.delay.meanBackward(inputs, marking, -weight*t.phaseSpeed/d.Mean()/d.Mean(), gradient)
		}
	case t.speed == nil:
	case t.inverse:
		if mean := t.speed.Eval(inputs, marking); !math.IsInf(mean, 1) {
			t.speed.Backward(inputs, marking, -weight/mean/mean, gradient)
		}
	default:
		t.speed.Backward(inputs, marking, weight, gradient)
	}
}

// SpeedPlaces returns the places that Speed reads. The caller must not change them.
func (t *Transition) SpeedPlaces() []int {
	switch {
	case t.delay != nil:
		return t.delay.places
	case t.speed == nil:
		return nil
	}
	return t.speed.States()
}

// delay is the distribution of a general transition.
type delay struct {
	spec    *model.Dist
	builder distspec.Builder
	args    []*expr.Program
	places  []int
}

func (c *compiler) delay(spec *model.Dist) *delay {
	d := &delay{spec: spec}
	var keys []string
	for _, arg := range spec.Args {
		keys = append(keys, arg.Key)
		d.args = append(d.args, c.program(arg.Value, c.net.Variables))
	}
	d.places = union(d.args, (*expr.Program).States)
	var err error
	if d.builder, err = distspec.NewBuilder(spec.Name, keys); err != nil {
		c.fail(spec.Pos.Errorf("%w", err))
	}
	return d
}

func (d *delay) values(inputs []float64, marking []int32) []float64 {
	if len(d.args) == 0 {
		return d.spec.Values
	}
	values := make([]float64, len(d.args))
	for i, arg := range d.args {
		values[i] = arg.Eval(inputs, marking)
	}
	return values
}

// endless reports whether a time of the delay is infinite, as the mttf of a
// component that never fails is.
func (d *delay) endless(inputs []float64) bool {
	for i, arg := range d.args {
		if !arg.UsesState() && distspec.UnitOf(d.spec.Args[i].Key) == distspec.Time {
			if time, err := arg.Number(inputs, nil); err == nil && math.IsInf(time, 1) {
				return true
			}
		}
	}
	return false
}

func (d *delay) build(inputs []float64, marking []int32) (distributions.Distribution, error) {
	dist, err := d.builder.New(d.values(inputs, marking))
	if err == nil {
		return dist, nil
	}
	pos := d.spec.Pos
	if wrong, ok := errors.AsType[*distspec.KeyError](err); ok {
		for _, arg := range d.spec.Args {
			if arg.Key == wrong.Key {
				pos = arg.Value.Pos
			}
		}
	}
	return nil, pos.Errorf("%w", err)
}

func (d *delay) meanBackward(inputs []float64, marking []int32, weight float64, gradient []float64) {
	byArg := d.builder.MeanGradient(d.values(inputs, marking))
	for i, arg := range d.args {
		arg.Backward(inputs, marking, weight*byArg[i], gradient)
	}
}

// shapeArgs returns the arguments that change the shape of the distribution,
// and so its phases. A lone time only stretches it.
func (d *delay) shapeArgs() []*expr.Program {
	var shapes []*expr.Program
	for i, arg := range d.spec.Args {
		if distspec.UnitOf(arg.Key) == distspec.Number {
			shapes = append(shapes, d.args[i])
		}
	}
	if len(d.args)-len(shapes) > 1 {
		return d.args
	}
	return shapes
}
