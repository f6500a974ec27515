package injector

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/bug"
	"github.com/nines/nines/internal/schedule"
)

// minCycle is the least mean time from one failure to the next.
const minCycle = time.Millisecond

// Random returns the schedule in which each component alternates between times
// drawn from its TTF and TTR, until the run ends. A component's times depend only
// on the seed and its name, so a resumed run joins the same schedule.
func Random(seed uint64) Schedule { return random(seed) }

type random uint64

// admit refuses a component whose times could not be carried out.
func (random) admit(c Component) error {
	if c.TTF == nil {
		return nil
	}
	cycle := c.TTF.Mean()
	switch {
	case HealsItself(c.Fault):
	case c.TTR == nil:
		return errors.New("it has no time to repair, and does not heal by itself")
	default:
		cycle += c.TTR.Mean()
	}
	if cycle < minCycle.Seconds() {
		return fmt.Errorf("it would fail more than once every %v: lower the acceleration", minCycle)
	}
	return nil
}

func (seed random) Run(ctx context.Context, control *Control) error {
	var group errgroup.Group
	for _, component := range control.Components() {
		group.Go(func() error {
			return bug.Catch(func() error { return seed.alternate(control, component) })
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}

// alternate asks for each outage as soon as the one before has begun, so that
// the driver never waits for it. An up time that starts when a component has
// healed cannot be placed before then.
func (seed random) alternate(control *Control, c Component) error {
	self, window := HealsItself(c.Fault), control.Window()
	times := schedule.Component{Name: c.Name, TTF: c.TTF, TTR: c.TTR}
	if self {
		times.TTR = nil
	}
	stream := times.Stream(uint64(seed))
	for next := stream.Next(); next.Fail < min(window.To, never); next = stream.Next() {
		if next.Repair <= window.From {
			continue
		}
		outage, err := control.Fail(c.Name, next.Fail, next.Repair)
		if err != nil {
			return err
		}
		failure, err := outage.AwaitFailure()
		if err != nil {
			return err
		}
		if self && failure.Outcome != history.Limited {
			healing, err := outage.AwaitRepair()
			if err != nil {
				return err
			}
			stream.Renew(healing.Planned)
		}
	}
	return nil
}
