package prism

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// property is a compiled P, S or R operator.
type property struct {
	model.Property
	answerAt                    int
	while, goal, from, to, over *expr.Program
	stateRewards                []reward
	actionRewards               [][]reward // by action; nil if there are none
	structural                  []int

	// Of the latest solution: where it started, and what its value was multiplied by.
	starts []markov.Start
	factor float64
}

type reward struct{ guard, value *expr.Program }

func (p *program) compileProperty(all []model.Property, name *expr.Node, scope engine.Scope) (*property, error) {
	at := slices.IndexFunc(all, func(written model.Property) bool { return written.Name == name.Ident() })
	if at < 0 {
		return nil, name.Pos.Errorf("the model has no property %s", name)
	}
	q, c := &property{Property: all[at]}, &compiler{scope: scope}
	q.while, q.goal, q.over = c.compile(q.While, p.operands, &q.structural), c.compile(q.Goal, p.operands, &q.structural), c.compile(q.Over, p.operands, &q.structural)
	var timeInputs *[]int
	if p.discrete {
		timeInputs = &q.structural
	}
	q.from, q.to = c.compile(q.From, nil, timeInputs), c.compile(q.To, nil, timeInputs)
	for _, item := range q.Rewards {
		action := slices.Index(p.actions, item.Action)
		if item.OnAction && (action < 0 || q.Kind == model.InstantReward) {
			continue
		}
		compiled := reward{c.compile(item.Guard, p.operands, &q.structural), c.compile(item.Value, p.operands, nil)}
		if !item.OnAction {
			q.stateRewards = append(q.stateRewards, compiled)
			continue
		}
		if q.actionRewards == nil {
			q.actionRewards = make([][]reward, len(p.actions))
		}
		q.actionRewards[action] = append(q.actionRewards[action], compiled)
	}
	return q, c.err
}

// failed says which property a method gave up on, unless the error has a place.
func (p *property) failed(err error) error {
	if _, placed := errors.AsType[*source.Error](err); placed {
		return err
	}
	return fmt.Errorf("%s: %w", p.Name, err)
}
