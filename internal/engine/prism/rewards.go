package prism

import (
	"cmp"
	"math"

	"github.com/nines/nines/internal/model/expr"
)

// satisfying marks the states in which a condition holds.
func (c *checker) satisfying(condition *expr.Program) ([]bool, error) {
	holds, f := make([]bool, c.states.Len()), condition.Bind(c.inputs)
	var state []int32
	for i := range holds {
		state = c.State(i, state)
		value := f(state)
		if math.IsNaN(value) {
			return nil, condition.Pos().Errorf("this condition has no value in %s", c.Describe(i))
		}
		holds[i] = value != 0
	}
	return holds, nil
}

// eachReward visits each reward that applies in each state. One on an action
// comes with the class of its transition; any other with unitClass.
func (c *checker) eachReward(p *property, visit func(index int, state []int32, value *expr.Program, rate class)) (err error) {
	var state []int32
	at := -1
	apply := func(index int, items []reward, rate class) {
		if len(items) > 0 && at != index {
			state, at = c.State(index, state), index
		}
		for _, item := range items {
			if holds := item.guard.Eval(c.inputs, state); math.IsNaN(holds) && err == nil {
				err = item.guard.Pos().Errorf("this condition has no value in %s", c.Describe(index))
			} else if holds != 0 {
				visit(index, state, item.value, rate)
			}
		}
	}
	for index := range c.states.Len() {
		apply(index, p.stateRewards, unitClass)
	}
	if p.actionRewards != nil {
		if err := c.eachTransition(func(index, action int, rate class) { apply(index, p.actionRewards[action], rate) }); err != nil {
			return err
		}
	}
	return err
}

// rewards returns what each state earns per unit of time.
func (c *checker) rewards(p *property) (earned []float64, err error) {
	earned = make([]float64, c.states.Len())
	var bad error
	err = c.eachReward(p, func(index int, state []int32, value *expr.Program, rate class) {
		earned[index] += c.chain.Rates[rate] * value.Eval(c.inputs, state)
		if !(math.Abs(earned[index]) <= math.MaxFloat64) && bad == nil {
			bad = value.Pos().Errorf("this reward is %g in %s", earned[index], c.Describe(index))
		}
	})
	return earned, cmp.Or(err, bad)
}

// rewardsBackward follows derivatives by each state's reward to the classes and the inputs.
func (c *checker) rewardsBackward(p *property, byReward, byClass, gradient []float64) error {
	return c.eachReward(p, func(index int, state []int32, value *expr.Program, rate class) {
		value.Backward(c.inputs, state, byReward[index]*c.chain.Rates[rate], gradient)
		byClass[rate] += byReward[index] * value.Eval(c.inputs, state)
	})
}
