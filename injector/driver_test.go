package injector_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/schedule"
	"github.com/nines/nines/internal/testutil/faulttest"
	"github.com/nines/nines/internal/testutil/verify"
)

const second = time.Second

func virtually(t *testing.T, test func(t *testing.T, w *world)) {
	synctest.Test(t, func(t *testing.T) { test(t, newWorld(t)) })
}

func (w *world) mustRun(until time.Duration, components ...injector.Component) *injector.Injector {
	w.t.Helper()
	in, err := w.run(injector.Config{Components: components}, until)
	require.NoError(w.t, err)
	return in
}

func TestLatenessDoesNotAddUpOrSpread(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		w.store = faulttest.NewMemory()
		w.store.Delay = 300 * time.Millisecond
		slow, stuck := w.fake(), w.fake()
		slow.latency, stuck.latency = second, 20*second
		w.mustRun(31*second, faulttest.Fixed("slow", 7, 3, slow), faulttest.Fixed("stuck", 2, 2, stuck), faulttest.Fixed("quick", 10, 5, w.fake()))
		assert.Equal(t, "fail 7s, repair 10s, fail 17s, repair 20s, fail 27s, repair 30s", w.log("slow"), "slow")
		assert.Equal(t, "fail 10s, repair 15s, fail 25s, repair 30s", w.log("quick"), "quick")
		assert.Equal(t, "0s up, 8s down, 11s up, 18s down, 21s up, 28s down, 31s up", w.store.Timeline("slow"), "timeline")
		assert.Equal(t, history.Event{Component: "slow", Action: history.Fail, Planned: 7 * second, Sent: 7 * second, Confirmed: 8 * second, Outcome: history.Done}, w.store.Events[0], "event")
	})
}

func TestOutageThatIsOverIsNotSent(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		slow := w.fake()
		slow.latency = 2500 * time.Millisecond
		w.mustRun(7500*time.Millisecond, faulttest.Fixed("slow", 1, 1, slow))
		assert.Equal(t, "fail 1s, repair 3.5s, fail 7s", w.log("slow"), "calls")
		assert.Equal(t, 2, w.store.Count("slow", history.Fail, history.Skipped), "skipped")
		assert.Equal(t, "0s up, 3.5s down, 6s up, 9.5s down", w.store.Timeline("slow"), "timeline")
	})
}

func TestChildKeepsItsOwnClockUnderAParent(t *testing.T) {
	for name, test := range map[string]struct {
		ttf, ttr        float64
		calls, timeline string
	}{
		"a whole outage":   {12, 7, "", "0s up, 12s down, 19s up"},
		"a failure":        {15, 10, "fail 20s, repair 25s", "0s up, 15s down, 25s up"},
		"a repair":         {9, 9, "fail 9s, repair 20s, fail 27s", "0s up, 9s down, 18s up, 27s down"},
		"repair, and fail": {6, 6, "fail 6s, repair 24s", "0s up, 6s down, 12s up, 18s down, 24s up"},
	} {
		t.Run(name, func(t *testing.T) {
			virtually(t, func(t *testing.T, w *world) {
				// The machine is down from 10 s to 20 s; the rack is not injected.
				w.mustRun(29*second, faulttest.Fixed("machine", 10, 10, w.fake()), faulttest.Fixed("rack", 1, 1, nil, "machine"), faulttest.Fixed("app", test.ttf, test.ttr, w.fake(), "rack"))
				assert.Equal(t, test.calls, w.log("app"), "calls")
				assert.Equal(t, test.timeline, w.store.Timeline("app"), "timeline")
			})
		})
	}
}

func TestServiceThatARebootStartsEarlyIsStoppedAgain(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		app := w.fake()
		w.at(20900*time.Millisecond, func() { app.down = false })
		w.mustRun(29*second, faulttest.Fixed("machine", 10, 10, w.fake()), faulttest.Fixed("app", 5, 22, app, "machine"))
		assert.Equal(t, "fail 5s, fail 21s, repair 27s", w.log("app"), "calls")
		assert.Equal(t, "0s up, 5s down, 27s up", w.store.Timeline("app"), "timeline")
	})
}

func TestComponentThatComesBackUnaskedIsNotCountedAsDown(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		app, notices := w.fake(), 0
		w.at(8*second, func() { app.down = false })
		_, err := w.run(injector.Config{Components: []injector.Component{faulttest.Fixed("app", 5, 10, app)}, Notify: func(string) { notices++ }}, 16*second)
		require.NoError(t, err)
		assert.Equal(t, "0s up, 5s down, 7s unknown, 9s down, 15s up", w.store.Timeline("app"), "timeline")
		assert.Equal(t, 1, notices, "notices")
	})
}

func TestChildrenThatDieWithAParentAreStartedInOrder(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		machine, vm, app, prompt := w.fake(), w.fake(), w.fake(), w.fake()
		machine.onFail = func() error {
			vm.down, app.down, prompt.down = true, true, true
			return nil
		}
		w.at(21*second, func() { prompt.down = false })
		w.mustRun(29*second, faulttest.Fixed("machine", 10, 10, machine), faulttest.Fixed("app", 99, 1, app, "vm"), faulttest.Fixed("vm", 99, 1, vm, "machine"), faulttest.Fixed("prompt", 99, 1, prompt, "machine"))
		var order []string
		for _, event := range w.store.Events {
			if event.Outcome == history.Restored {
				order = append(order, fmt.Sprint(event.Component, " ", event.Sent.Round(second)))
			}
		}
		assert.Equal(t, "[vm 22s app 24s]", fmt.Sprint(order), "started")
		assert.Equal(t, 0, len(w.store.Pending()), "entries")
	})
}

func TestCommandCutShortByAParentIsForgiven(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		machine, app := w.fake(), w.fake()
		app.latency, app.onFail = 2*second, func() error {
			if machine.down {
				return errors.New("killed")
			}
			return nil
		}
		w.mustRun(29*second, faulttest.Fixed("machine", 10, 10, machine), faulttest.Fixed("app", 9, 16, app, "machine"))
		assert.Equal(t, "fail 9s, fail 20s, repair 25s", w.log("app"), "calls")
	})
}

func TestHostMayBootSlowlyButNotVanish(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		app := w.fake()
		w.at(100*second, func() { app.cut = true })
		w.at(170*second, func() { app.cut = false })
		w.at(180*second, func() { app.cut = true })
		_, err := w.run(injector.Config{Components: []injector.Component{faulttest.Fixed("machine", 100, 10, w.fake()), faulttest.Fixed("app", 185, 100, app, "machine")}}, time.Hour)
		verify.Error(t, err, "component app: host h: no answer")
		assert.Equal(t, 195*second, time.Since(w.origin).Truncate(second), "ended at")
		assert.Equal(t, "0s up", w.store.Timeline("app"), "timeline")
	})
}

func TestJournalThatCannotBeWrittenStopsTheFault(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		w.store = faulttest.NewMemory()
		w.store.Failure = syscall.ENOSPC
		in, err := w.run(injector.Config{Components: []injector.Component{faulttest.Fixed("app", 5, 1, w.fake())}}, time.Hour)
		verify.Error(t, err, "component app", "journal", syscall.ENOSPC.Error())
		require.NoError(t, in.RepairAll(t.Context()))
		assert.Equal(t, "", w.log(""), "calls")
	})
}

func TestLimitLeavesOutWholeOutagesAndSaysSo(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		_, err := w.run(injector.Config{MaxDown: 1, Components: []injector.Component{faulttest.Fixed("a", 10, 5, w.fake()), faulttest.Fixed("b", 12, 6, w.fake()), faulttest.Fixed("c", 16, 1, w.fake())}}, 24*second)
		require.NoError(t, err)
		assert.Equal(t, "a fail 10s, a repair 15s, c fail 16s, c repair 17s", w.log(""), "calls")
		assert.Equal(t, 1, w.store.Count("b", history.Fail, history.Limited), "limited")
		assert.Equal(t, "0s up", w.store.Timeline("b"), "timeline")
	})
}

func TestResumedRunJoinsTheSameSchedule(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		time.Sleep(28 * second)
		w.mustRun(41*second, faulttest.Fixed("app", 7, 3, w.fake()))
		assert.Equal(t, "fail 28s, repair 30s, fail 37s, repair 40s", w.log("app"), "calls")
	})
}

func TestSelfRepairIsMeasuredAndRenewsTheClock(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		app := w.fake()
		app.healing = 2 * second
		w.mustRun(30*second, faulttest.Fixed("app", 10, 99, app))
		outages := w.store.Timelines["app"].Outages(history.Span{To: 30 * second})
		assert.Equal(t, 2, len(outages), "outages")
		assert.Equal(t, 10*second, outages[1].From-outages[0].To, "up time")
		if length := outages[0].Length(); length < 2*second || length > 2100*time.Millisecond {
			t.Errorf("measured %v, want 2s to within a twentieth", length)
		}
	})
}

func TestSystemThatDoesNotHealEndsTheRun(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		app := w.fake()
		app.healing, app.plan.Timeout = time.Hour, time.Minute
		in, err := w.run(injector.Config{Components: []injector.Component{faulttest.Fixed("app", 10, 99, app)}}, time.Hour)
		verify.Error(t, err, "did not heal by itself within 1m")
		require.NoError(t, in.RepairAll(t.Context()))
		assert.Equal(t, false, app.down, "down")
	})
}

func TestLastRepairsGoParentsFirstAndNameWhatIsBroken(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		machine, flaky, broken, tries := w.fake(), w.fake(), w.fake(), 0
		machine.latency = second
		flaky.onRepair = func() error {
			if tries++; tries == 1 {
				return errors.New("busy")
			}
			return nil
		}
		broken.onRepair = func() error { return errors.New("no such unit") }
		components := []injector.Component{faulttest.Fixed("flaky", 1, 99, flaky, "machine"), faulttest.Fixed("machine", 5, 99, machine), faulttest.Fixed("broken", 1, 99, broken), faulttest.Fixed("soon", 10.5, 1, w.fake())}
		in := w.mustRun(10*second, components...)
		err := in.RepairAll(t.Context())
		faulttest.WantBroken(t, err, "broken")
		verify.Error(t, err, "broken may still be broken", "no such unit")
		assert.Equal(t, "fail 1s, repair 11s, repair 11.5s", w.log("flaky"), "flaky")
		assert.Equal(t, 1, len(w.store.Pending()), "entries")

		broken.onRepair = nil
		later, err := injector.New(injector.Config{Components: components, Store: w.store})
		require.NoError(t, err)
		_, err = later.Recover(t.Context(), append(w.store.Pending(), history.Entry{Component: "stranger", Kind: "fake"}))
		faulttest.WantBroken(t, err, "stranger")
		assert.Equal(t, false, broken.down, "down")
		assert.Equal(t, 0, len(w.store.Pending()), "entries")
	})
}

func TestLastRepairsWaitForAHostThatIsBooting(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		app := w.fake()
		in := w.mustRun(10*second, faulttest.Fixed("machine", 5, 99, w.fake()), faulttest.Fixed("app", 1, 99, app, "machine"))
		app.booting = true
		w.at(30*second, func() { app.booting = false })
		require.NoError(t, in.RepairAll(t.Context()))
		assert.False(t, app.down)
	})
}

func TestRecoveryAllowsARefusalOnlyAfterSilence(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		app := w.fake()
		components := []injector.Component{faulttest.Fixed("machine", 5, 99, w.fake()), faulttest.Fixed("app", 1, 99, app, "machine")}
		w.mustRun(10*second, components...)
		pending := w.store.Pending()
		recovery := func() error {
			_, err := verify.Must(injector.New(injector.Config{Components: components, Store: w.store})).Recover(t.Context(), pending)
			return err
		}
		app.booting = true
		w.at(60*second, func() { app.cut = false })
		w.at(80*second, func() { app.booting = false })
		faulttest.WantBroken(t, recovery(), "app") // as for a wrong key
		app.cut = true
		require.NoError(t, recovery())
	})
}

func TestImpossibleSchedulesAreRefused(t *testing.T) {
	w := newWorld(t)
	verify.Error(t, faulttest.Refusal(t, injector.Config{Components: []injector.Component{faulttest.Fixed("a", 1e-9, 1e-9, w.fake())}}), "lower the acceleration")
	verify.Error(t, faulttest.Refusal(t, injector.Config{Components: []injector.Component{faulttest.Fixed("a", 1, 1, w.fake(), "b"), faulttest.Fixed("b", 1, 1, nil, "a")}}), "a depends on itself")
}

// With targets that take no time, the recorded timelines are the schedule itself,
// whatever depends on what. With slow ones that cut off shared hosts, no driver
// gets stuck. Either way nothing is left broken.
func TestRandomSystems(t *testing.T) {
	const length = 300 * second
	for seed := range uint64(40) {
		virtually(t, func(t *testing.T, w *world) {
			instant := seed%2 == 0
			components, fakes := randomSystem(w, seed, instant)
			in, err := w.run(injector.Config{Components: components, Schedule: injector.Random(seed)}, length)
			require.NoError(t, err)
			for _, component := range components {
				if instant {
					assert.Equal(t, planned(component, seed, length), w.store.Timeline(component.Name), fmt.Sprint("seed ", seed, ", ", component.Name))
				}
				if last := lastEvent(w.store, component.Name); last < length-100*second {
					t.Errorf("seed %d: %s stuck at %v", seed, component.Name, last)
				}
			}
			require.NoError(t, in.RepairAll(t.Context()))
			for _, f := range fakes {
				assert.Equal(t, false, f.down, f.name+" is down")
			}
			assert.Equal(t, 0, len(w.store.Pending()), "entries")
		})
	}
}

func randomSystem(w *world, seed uint64, instant bool) (components []injector.Component, fakes []*fake) {
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range 6 {
		f := w.fake()
		component := injector.Component{Fault: f,
			Name: fmt.Sprint("c", i), TTF: distributions.Uniform{Max: 20}, TTR: distributions.Uniform{Max: 6},
		}
		var parents []*fake
		for j := range i {
			if random.IntN(3) == 0 {
				component.DependsOn, parents = append(component.DependsOn, components[j].Name), append(parents, fakes[j])
			}
		}
		if !instant {
			f.latency = time.Duration(random.IntN(500)) * time.Millisecond
			f.plan.Host, f.plan.CutsHost, f.plan.NoCheck = fmt.Sprint(random.IntN(2)), random.IntN(3) == 0, random.IntN(3) == 0
		} else {
			f.onFail = func() error {
				for _, parent := range parents {
					assert.Equal(w.t, false, parent.down, "sent under a parent that is down")
				}
				return nil
			}
			f.onRepair = f.onFail
		}
		components, fakes = append(components, component), append(fakes, f)
	}
	return components, fakes
}

func planned(component injector.Component, seed uint64, length time.Duration) string {
	store := faulttest.NewMemory()
	store.RecordComponent("", 0, history.Up)
	for outage := range (schedule.Component{Name: component.Name, TTF: component.TTF, TTR: component.TTR}).Outages(seed, length) {
		if store.RecordComponent("", outage.Fail, history.Down); outage.Repair < length {
			store.RecordComponent("", outage.Repair, history.Up)
		}
	}
	return store.Timeline("")
}

func lastEvent(store *faulttest.Memory, component string) (last time.Duration) {
	for _, event := range store.Events {
		if event.Component == component {
			last = max(last, event.Planned)
		}
	}
	return last
}
