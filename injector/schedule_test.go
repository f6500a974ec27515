package injector_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/testutil/faulttest"
	"github.com/nines/nines/internal/testutil/verify"
)

// adapt runs an adaptive schedule to its end, and repairs.
func (w *world) adapt(config injector.Config, steps func(c *injector.Control)) {
	w.t.Helper()
	config.Schedule = injector.ScheduleFunc(func(_ context.Context, c *injector.Control) error {
		steps(c)
		return nil
	})
	in, err := w.run(config, time.Hour)
	require.NoError(w.t, err)
	require.NoError(w.t, in.RepairAll(w.t.Context()))
	assert.Empty(w.t, w.store.Pending())
}

func failNow(c *injector.Control, name string, hold time.Duration) *injector.Outage {
	return verify.Must(c.Fail(name, c.Now(), c.Now()+hold))
}

func told(event history.Event, err error) string {
	return fmt.Sprint(event.Outcome, " ", event.Confirmed.Round(second), " ", err)
}

func TestAdaptiveScheduleRepairsEarlyOrAtTheLatestTime(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		a, cut := w.fake(), w.fake()
		a.latency, cut.plan.CutsHost, cut.plan.Host = second, true, "h"
		w.adapt(injector.Config{MaxDown: 1, Components: []injector.Component{{Name: "a", Fault: a}, {Name: "cut", Fault: cut}}}, func(c *injector.Control) {
			first := failNow(c, "a", time.Minute)
			assert.Equal(t, "done 1s <nil>", told(first.AwaitFailure()))
			assert.Contains(t, string(w.store.Pending()[0].Undo), w.origin.Add(time.Minute).Format("15:04:05"), "the timer is armed for the latest time")
			refused := failNow(c, "cut", time.Minute)
			assert.Equal(t, "limited 0s <nil>", told(refused.AwaitFailure()))
			assert.Equal(t, "skipped 0s <nil>", told(refused.AwaitRepair()))
			time.Sleep(4 * second)
			first.Repair()
			assert.Equal(t, "done 6s <nil>", told(first.AwaitRepair()))

			isolated := failNow(c, "cut", 10*second)
			assert.Equal(t, "done 6s <nil>", told(isolated.AwaitFailure()), "the slot is free")
			isolated.Repair()
			assert.Equal(t, "done 16s <nil>", told(isolated.AwaitRepair()))
			assert.Equal(t, "done 22s <nil>", told(failNow(c, "a", 5*second).AwaitRepair()))
			verify.Must(failNow(c, "a", time.Minute).AwaitFailure()) // left to RepairAll
		})
		assert.False(t, a.down)
		assert.Equal(t, 24*second, time.Since(w.origin).Round(second), "the run ends with its schedule")
		assert.Equal(t, history.Event{Component: "a", Action: history.Repair, Planned: 5 * second, Sent: 5 * second, Confirmed: 6 * second, Outcome: history.Done}, w.store.Events[2])
	})
}

func TestAdaptiveScheduleLearnsOfHealingAndOfChildren(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		machine, prompt, stuck, stranger, healer := w.fake(), w.fake(), w.fake(), w.fake(), w.fake()
		healer.healing = 3 * second
		machine.onFail = func() error {
			prompt.down, stuck.down, stranger.down = true, true, true
			return nil
		}
		w.at(11*second, func() { prompt.down = false })
		w.adapt(injector.Config{Components: []injector.Component{
			{Name: "machine", Fault: machine}, {Name: "stranger", Fault: stranger}, {Name: "healer", Fault: healer},
			{Name: "prompt", Fault: prompt, DependsOn: []string{"machine"}}, {Name: "stuck", Fault: stuck, DependsOn: []string{"machine"}},
		}}, func(c *injector.Control) {
			healing := failNow(c, "healer", time.Minute)
			verify.Must(healing.AwaitFailure())
			healing.Repair()
			assert.Equal(t, "done 3s <nil>", told(healing.AwaitRepair()))

			verify.Must(verify.Must(c.Fail("machine", c.Now(), 10*second)).AwaitFailure())
			assert.Equal(t, "deferred 0s <nil>", told(failNow(c, "stuck", second).AwaitFailure()))
			var returns []string
			for _, event := range verify.Must(c.AwaitUp()) {
				returns = append(returns, event.Component+" "+told(event, nil))
			}
			assert.Equal(t, []string{"prompt done 11s <nil>", "stuck restored 12s <nil>", "stranger restored 14s <nil>"}, returns)
			assert.Empty(t, verify.Must(c.AwaitUp()))
		})
	})
}

func TestScheduleThatFailsEndsTheRun(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		in, err := w.run(injector.Config{Components: []injector.Component{{Name: "a", Fault: w.fake()}}, Schedule: injector.ScheduleFunc(func(_ context.Context, c *injector.Control) error {
			_, backwards := c.Fail("a", second, second)
			_, unknown := c.Fail("b", 0, second)
			return errors.Join(backwards, unknown)
		})}, time.Hour)
		verify.Error(t, err, "not after its failure", `"b", which is not a component`)
		assert.Equal(t, err, <-in.Failed())
	})
}

func TestWaitsEndWithTheRun(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		w.adapt(injector.Config{Components: []injector.Component{{Name: "a", Fault: w.fake()}}}, func(c *injector.Control) {
			verify.Must(c.Fail("a", 2*time.Hour, 3*time.Hour))
			_, err := c.AwaitUp()
			assert.ErrorIs(t, err, context.DeadlineExceeded)
		})
	})
}

// noting is a caller's fault with notes in the journal.
type noting struct {
	breaker
	recovered string
}

func (*noting) Notes() json.RawMessage { return json.RawMessage(`"replica 2"`) }

func (n *noting) Recover(notes json.RawMessage) error { return json.Unmarshal(notes, &n.recovered) }

type ineffective struct{ breaker }

func (*ineffective) Fail(context.Context) error { return nil }

func TestCallersFaultIsScheduledVerifiedAndRecovered(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		w.mustRun(9*second, faulttest.Fixed("own", 3, 2, &noting{}))
		assert.Equal(t, "0s up, 3s down, 5s up, 8s down", w.store.Timeline("own"))
		later := &noting{breaker: breaker{off: true}}
		in := verify.Must(injector.New(injector.Config{Store: w.store, Components: []injector.Component{{Name: "own", Fault: later}}}))
		assert.True(t, verify.Must(in.Recover(t.Context(), w.store.Pending()))[0].Repaired)
		assert.Equal(t, &noting{recovered: "replica 2"}, later)
	})
	virtually(t, func(t *testing.T, w *world) {
		_, err := w.run(injector.Config{Components: []injector.Component{faulttest.Fixed("own", 3, 99, &ineffective{})}}, time.Hour)
		verify.Error(t, err, "the check still passes")
		assert.Equal(t, "0s up", w.store.Timeline("own"))
	})
}
