package injector

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/sleep"
)

// Fault fails and repairs one component. The injector calls its methods one at a
// time, and believes a failure or a repair only once Check agrees. Each call's
// context ends after two minutes, and not on an interrupt.
//
// A Fault may also be a [Validator], [Preflighter], [Describer], [SelfHealer],
// [Noter] or [Recoverer].
type Fault interface {
	// Fail takes the component down.
	Fail(ctx context.Context) error
	// Repair brings it back. It must do no harm to a component that is up: after
	// a crash, nobody knows whether Fail was called.
	Repair(ctx context.Context) error
	// Check returns nil if the component is up, and otherwise why it is not.
	Check(ctx context.Context) error
}

// Validator is a Fault that can find mistakes in its own settings, without
// touching the system. It is asked when a scenario is read, and by New.
type Validator interface{ Validate() error }

// Preflighter is a Fault that can tell, before the first failure and without
// changing anything, whether it could fail and repair its component.
type Preflighter interface {
	Preflight(ctx context.Context) error
}

// Describer is a Fault that can say what it does, in a phrase such as "close the
// listener".
type Describer interface{ Describe() string }

// SelfHealer is a Fault that may leave the repair to the system. Its repair times
// are then measured, not scheduled, and Repair is called only if the system fails
// to act.
type SelfHealer interface{ HealsItself() bool }

// Noter is a Fault whose repair needs something kept, such as which replica it
// will stop. Its notes are journalled before each failure, and must hold no secret.
type Noter interface{ Notes() json.RawMessage }

// Recoverer is a Noter that takes the journalled notes back before each repair,
// which may be in another process.
type Recoverer interface {
	Recover(notes json.RawMessage) error
}

// HealsItself reports whether a fault leaves the repair to the system.
func HealsItself(fault Fault) bool {
	healer, ok := fault.(SelfHealer)
	return ok && healer.HealsItself()
}

// faultTarget drives a caller's Fault.
type faultTarget struct {
	fault Fault
	self  bool
	// repaired says that Fail is known not to have been called since the preflight
	// or the last repair.
	repaired bool
}

func (t *faultTarget) Plan() target.Plan {
	plan := target.Plan{
		Kind: "custom", Summary: "call its Fail method", Fail: fmt.Sprintf("%T.Fail", t.fault), Timeout: target.DefaultTimeout,
		Guarantee: "no timer guards it: it stays in place until this program recovers the run", Unguarded: true,
	}
	if describer, ok := t.fault.(Describer); ok {
		plan.Summary = describer.Describe()
	}
	return plan
}

func (t *faultTarget) Preflight(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, target.DefaultTimeout)
	defer cancel()
	if preflighter, ok := t.fault.(Preflighter); ok {
		if err := preflighter.Preflight(ctx); err != nil {
			return fmt.Errorf("it is not ready: %w", err)
		}
	}
	if err := t.fault.Check(ctx); err != nil {
		return fmt.Errorf("it is not up: %w", err)
	}
	t.repaired = true
	return nil
}

func (t *faultTarget) Notes() json.RawMessage {
	if noter, ok := t.fault.(Noter); ok {
		return noter.Notes()
	}
	return nil
}

func (t *faultTarget) Up(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, target.DefaultTimeout)
	defer cancel()
	return t.fault.Check(ctx) == nil, nil
}

func (t *faultTarget) Fail(ctx context.Context, outage target.Outage) (target.Effect, error) {
	ctx, cancel := context.WithTimeout(ctx, target.DefaultTimeout)
	defer cancel()
	if outage.Unsure && t.fault.Check(ctx) != nil {
		return target.Effect{}, nil
	}
	t.repaired = false
	if err := t.fault.Fail(ctx); err != nil {
		return target.Effect{}, err
	}
	timeout, unseen := target.ConfirmTimeout, errors.New("the check still passes after it")
	if t.self {
		timeout, unseen = target.SelfConfirmTimeout, target.ErrNotSeenDown
	}
	if !await(ctx, timeout, func() bool { return t.fault.Check(ctx) != nil }) {
		return target.Effect{}, unseen
	}
	return target.Effect{Changed: true}, nil
}

func (t *faultTarget) Repair(ctx context.Context, outage target.Outage) (target.Effect, error) {
	ctx, cancel := context.WithTimeout(ctx, target.DefaultTimeout)
	defer cancel()
	if recoverer, ok := t.fault.(Recoverer); ok {
		if err := recoverer.Recover(outage.Notes); err != nil {
			return target.Effect{}, fmt.Errorf("its notes in the journal cannot be read: %w", err)
		}
	}
	// A check that passes does not rule out a fault that was half made.
	wasUp := outage.Unsure && t.fault.Check(ctx) == nil
	if wasUp && (t.repaired || t.self) {
		return target.Effect{}, nil
	}
	err := t.fault.Repair(ctx)
	if err != nil {
		return target.Effect{}, err
	}
	if t.repaired = await(ctx, target.ConfirmTimeout, func() bool { err = t.fault.Check(ctx); return err == nil }); !t.repaired {
		return target.Effect{}, fmt.Errorf("the check still fails: %w", err)
	}
	return target.Effect{Changed: !wasUp}, nil
}

func await(ctx context.Context, timeout time.Duration, holds func() bool) bool {
	for began := time.Now(); !holds(); {
		if waited := time.Since(began); waited >= timeout || !sleep.For(ctx, target.PollPeriod(waited)) {
			return false
		}
	}
	return true
}
