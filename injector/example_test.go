package injector_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/nines/nines/injector"
)

// breaker is a fault that turns its component off.
type breaker struct{ off bool }

func (b *breaker) Fail(context.Context) error   { b.off = true; return nil }
func (b *breaker) Repair(context.Context) error { b.off = false; return nil }
func (b *breaker) Check(context.Context) error {
	if b.off {
		return errors.New("it is off")
	}
	return nil
}

// This schedule fails each component in turn. With injector.Random in its place,
// they would fail at times drawn from their distributions.
func Example() {
	inTurn := func(_ context.Context, control *injector.Control) error {
		for _, component := range control.Components() {
			outage, err := control.Fail(component.Name, control.Now(), control.Now()+time.Minute)
			if err != nil {
				return err
			}
			failure, err := outage.AwaitFailure()
			if err != nil {
				return err
			}
			fmt.Println(failure.Component, failure.Action, failure.Outcome)
			outage.Repair()
			if _, err := control.AwaitUp(); err != nil {
				return err
			}
		}
		return nil
	}
	in, err := injector.New(injector.Config{
		Components: []injector.Component{{Name: "web", Fault: &breaker{}}, {Name: "db", Fault: &breaker{}}},
		Schedule:   injector.ScheduleFunc(inTurn),
	})
	if err != nil {
		log.Fatal(err)
	}
	defer in.Close()
	ctx := context.Background()
	if err = in.Preflight(ctx); err == nil {
		err = errors.Join(in.Run(ctx, time.Now(), 0, time.Hour), in.RepairAll(ctx))
	}
	fmt.Println(err)
	// Output:
	// web fail done
	// db fail done
	// <nil>
}
