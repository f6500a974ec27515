package injector_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/testutil/faulttest"
)

// world is a set of fake components, which live in virtual time.
type world struct {
	mu     sync.Mutex
	origin time.Time
	calls  []string
	store  *faulttest.Memory
	t      *testing.T
}

// opened is the Target of a fake.
type opened struct{ *fake }

// fake is a built-in kind of fault.
type fake struct {
	target.Unopened
	*world
	name string
	plan target.Plan
	// latency is how long a fault or a repair takes, and healing how long the
	// system takes to undo a fault, if it does.
	latency, healing time.Duration
	// onFail and onRepair run under the world's lock, and may refuse.
	onFail, onRepair func() error
	// cut is a host that does not answer, and booting one that lets nobody in yet.
	down, cut, booting bool
}

func newWorld(t *testing.T) *world { return &world{origin: time.Now(), t: t} }

func (w *world) fake() *fake { return &fake{world: w, plan: target.Plan{Kind: "fake"}} }

// run runs to a time, and leaves the faults in place.
func (w *world) run(config injector.Config, until time.Duration) (*injector.Injector, error) {
	in, store := faulttest.Ready(w.t, config)
	if w.store == nil {
		w.store = store
	}
	in.Use(w.store)
	return in, in.Run(w.t.Context(), w.origin, time.Since(w.origin), until)
}

// log lists the changes that were made to a component, or to all for "".
func (w *world) log(name string) string {
	var calls []string
	for _, call := range w.calls {
		if rest, found := strings.CutPrefix(call, name); found {
			calls = append(calls, strings.TrimSpace(rest))
		}
	}
	return strings.Join(calls, ", ")
}

func (w *world) at(when time.Duration, do func()) {
	time.AfterFunc(time.Until(w.origin.Add(when)), func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		do()
	})
}

func (f *fake) Open(site target.Site) (target.Target, error) {
	f.name = site.Component
	return opened{f}, nil
}

func (f *fake) HealsItself() bool                { return f.healing > 0 }
func (f opened) Plan() target.Plan               { return f.plan }
func (f opened) Preflight(context.Context) error { return nil }
func (f opened) Notes() json.RawMessage          { return json.RawMessage(`"noted"`) }

func (f opened) Connect(context.Context, bool) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.cut {
		return &remote.ConnectionError{Host: "h", Err: errors.New("no answer")}
	} else if f.booting {
		return &remote.ConnectionError{Host: "h", Refused: true, Err: errors.New("refused the login")}
	}
	return nil
}

func (f opened) Up(context.Context) (bool, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return !f.down, nil
}

func (f opened) Fail(_ context.Context, fault target.Outage) (target.Effect, error) {
	guards := func(entry history.Entry) bool { return strings.Contains(string(entry.Undo), fault.ID) }
	if !slices.ContainsFunc(f.store.Pending(), guards) {
		f.t.Errorf("%s was failed before it was journalled", f.name)
	}
	effect, err := f.change("fail", true, f.onFail)
	if effect.Changed && f.healing > 0 {
		f.at(time.Since(f.origin)+f.healing, func() { f.down = false })
	}
	return effect, err
}

func (f opened) Repair(_ context.Context, fault target.Outage) (target.Effect, error) {
	if string(fault.Notes) != `"noted"` {
		f.t.Errorf("%s's notes came back as %s", f.name, fault.Notes)
	}
	return f.change("repair", false, f.onRepair)
}

func (f *fake) change(action string, down bool, hook func() error) (target.Effect, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.down == down {
		return target.Effect{}, nil
	}
	f.calls = append(f.calls, fmt.Sprintf("%s %s %v", f.name, action, time.Since(f.origin)))
	f.mu.Unlock()
	time.Sleep(f.latency)
	f.mu.Lock()
	if hook != nil {
		if err := hook(); err != nil {
			return target.Effect{}, err
		}
	}
	f.down = down
	return target.Effect{Changed: true}, nil
}
