// Package target is what the injector asks of a built-in kind of fault. Unlike an
// injector.Fault, a Target is told of the outage that it serves, so that it can
// arm a timer on its host and say exactly when a change took effect.
package target

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

const (
	// HostTimeout is how long a host may be unreachable for no known reason.
	HostTimeout = 10 * time.Second
	// DialTimeout is how long one try at reaching a host that is cut off lasts at first.
	DialTimeout = 3 * time.Second

	// A fault with no timeout of its own gets DefaultTimeout for a failure or a
	// repair, of which ConfirmTimeout may go on waiting for the check to agree.
	DefaultTimeout = 2 * time.Minute
	ConfirmTimeout = 30 * time.Second
	// SelfConfirmTimeout is how long a component that heals by itself is watched
	// for its failure, which may have been missed.
	SelfConfirmTimeout = 2 * time.Second
)

// Spec is the stanza of a built-in fault in a scenario file.
type Spec interface {
	// Open resolves the stanza's secrets. It touches no host.
	Open(Site) (Target, error)
}

// Site is what a Spec may use to open its Target.
type Site struct {
	Component, RunID string
	// Self says that the system is left to repair the fault.
	Self     bool
	Redactor *secret.Redactor
	// Notify tells the user something at once. It is given no secret.
	Notify func(format string, args ...any)
	Hosts  map[string]*remote.Client
	// Grace is how long after its planned repair a host's timer may leave a fault.
	Grace time.Duration
}

// Host returns the client of a host of the scenario.
func (s Site) Host(name string) (*remote.Client, error) {
	if client := s.Hosts[name]; client != nil {
		return client, nil
	}
	return nil, fmt.Errorf("there is no host %q", name)
}

// Target fails and repairs one component. Its methods are called one at a time,
// and each must end by a time limit of its own: an interrupt does not cancel
// Fail or Repair.
type Target interface {
	// Plan describes the fault. Preflight may refine it.
	Plan() Plan
	// Preflight checks that the component is up and that the fault and its
	// repair could be sent. It changes nothing.
	Preflight(ctx context.Context) error
	// Notes go in the journal before each fault and come back in Outage.Notes,
	// perhaps in another process or release. They hold no secret.
	Notes() json.RawMessage
	// Fail returns nil once the component is seen to be down. While it should
	// stay so, Fail is called again every so often, with Unsure set.
	Fail(ctx context.Context, outage Outage) (Effect, error)
	// Repair returns nil once the component is seen to be up. It is idempotent.
	Repair(ctx context.Context, outage Outage) (Effect, error)
	// Up checks the component. It is not called if Plan.NoCheck is set.
	Up(ctx context.Context) (bool, error)
}

// Connector is a Target that can wait for its host before anything is sent.
type Connector interface {
	// Connect may also wake the host, if it is wanted up.
	Connect(ctx context.Context, wanted bool) error
}

// ErrNotSeenDown, from Fail, says that a component which heals by itself was
// never seen to be down. That injection has failed, but the run goes on.
var ErrNotSeenDown = errors.New("it was never seen to be down")

// Plan is what a fault will do. It holds no secret.
type Plan struct {
	// These are shown to the operator, as injector.Plan describes.
	Kind, Host, Summary, Guarantee string
	Unguarded                      bool
	Fail, Repair, Check            string

	// CutsHost says that the fault makes Host unreachable.
	CutsHost bool
	// NoCheck says that there is no way to check the component.
	NoCheck bool
	// Claim, from claim.Key, stands for what the fault acts on, so that two runs
	// do not share it. With no Host, it is claimed on the machine that runs nines.
	Claim string
	// CheckPeriod is how often a fault in place is checked; 2 s if zero.
	CheckPeriod time.Duration
	// Timeout is how long a component may take to heal by itself, or a host
	// that was cut off to answer after its repair is due.
	Timeout time.Duration
}

// Outage is one failure of a target. Its JSON is stored in the journal.
type Outage struct {
	// ID is random, and fit for a file name.
	ID string `json:"id"`
	// Due is the latest that the fault should end.
	Due time.Time `json:"due"`
	// CutsHost repeats the Plan's.
	CutsHost bool `json:"silences,omitempty"`
	// Notes are the Target's.
	Notes json.RawMessage `json:"notes,omitempty"`
	// Unsure says that the component may already be in the state asked for, so
	// the target must check before it acts.
	Unsure bool `json:"-"`
}

// Effect is what came of Fail or Repair.
type Effect struct {
	// Changed is false if there was nothing to do.
	Changed bool
	// Unverified, from Repair, says that there is no check, and no trace of the fault.
	Unverified bool
	// At is when the state changed, if that is known to be before the return.
	At time.Time
	// UnknownSince, from a Repair that found its work done, is the earliest that
	// it may have been.
	UnknownSince time.Time
}

// PollPeriod is the pause before the next check, after some time spent waiting.
// It keeps the error of a measured time to a twentieth.
func PollPeriod(waited time.Duration) time.Duration {
	return min(max(waited/20, 10*time.Millisecond), time.Second)
}
