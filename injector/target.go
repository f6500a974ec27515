package injector

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Kinds makes an empty Spec for each value of a fault's kind key.
var Kinds = map[string]func() Spec{
	"command": func() Spec { return new(Command) },
	"process": func() Spec { return new(Process) },
	"systemd": func() Spec { return new(Systemd) },
	"network": func() Spec { return new(Network) },
	"power":   func() Spec { return new(Power) },
	"libvirt": func() Spec { return new(Libvirt) },
	"ec2":     func() Spec { return new(EC2) },
}

// Spec is a fault stanza of a scenario file.
type Spec interface {
	// Target resolves the stanza's secrets. It touches no host.
	Target(Site) (Target, error)
}

// HealsItself reports whether a stanza leaves the repair to the system, so that
// its repair times are measured and not drawn. A Spec says so with a method of
// the same name.
func HealsItself(spec Spec) bool {
	healer, ok := spec.(interface{ HealsItself() bool })
	return ok && healer.HealsItself()
}

// Repairable refuses a stanza that gives no way to undo its fault. Only a run
// does, since the file can still be solved. A Spec says so with a method of the
// same name.
func Repairable(spec Spec) error {
	if checker, ok := spec.(interface{ Repairable() error }); ok {
		return checker.Repairable()
	}
	return nil
}

// Site is what a Spec may use to make its Target.
type Site struct {
	Component, RunID string
	// Self says that the system is left to repair the fault.
	Self     bool
	Redactor *secret.Redactor
	// Notify tells the user something at once. It is given no secret.
	Notify func(format string, args ...any)

	hosts map[string]*remote.Client
	grace time.Duration
}

func (s Site) host(name string) (*remote.Client, error) {
	if client := s.hosts[name]; client != nil {
		return client, nil
	}
	return nil, fmt.Errorf("there is no host %q", name)
}

// Target breaks and mends one component. Its methods are called one at a time,
// and each must end by a time limit of its own: an interrupt does not cancel
// Fail or Repair.
type Target interface {
	// Plan describes the fault. Preflight may refine it.
	Plan() Plan
	// Preflight checks that the component is up and that the fault and its
	// repair could be sent. It changes nothing.
	Preflight(ctx context.Context) error
	// Notes go in the journal before each fault and come back in Fault.Notes,
	// perhaps in another process or release. They hold no secret.
	Notes() json.RawMessage
	// Fail returns nil once the component is seen to be down. While it should
	// stay so, Fail is called again every so often, with Unsure set.
	Fail(ctx context.Context, fault Fault) (Effect, error)
	// Repair returns nil once the component is seen to be up. It is idempotent.
	Repair(ctx context.Context, fault Fault) (Effect, error)
	// Up looks at the component. It is not called if Plan.Blind is set.
	Up(ctx context.Context) (bool, error)
}

// connector is a Target that can wait for its host before anything is sent.
type connector interface {
	// connect may also wake the host, if it is wanted up.
	connect(ctx context.Context, wanted bool) error
}

// ErrNotSeenDown, from Fail, says that a component which heals by itself was
// never seen to be down. That injection has failed, but the run goes on.
var ErrNotSeenDown = errors.New("it was never seen to be down")

// Plan is what a fault will do, for the preflight and the dry run. It holds no
// secret.
type Plan struct {
	Component string `json:"component"`
	Kind      string `json:"kind"`
	Host      string `json:"host,omitempty"`
	// Summary is a phrase such as "stop the unit shop".
	Summary string `json:"summary"`
	// Guarantee says what repairs the fault if nines is killed or cut off.
	Guarantee string `json:"guarantee"`
	// Unguarded says that only `nines recover` does.
	Unguarded bool `json:"unguarded"`
	// Fail, Repair and Check are the exact commands or calls.
	Fail   string `json:"fail"`
	Repair string `json:"repair,omitempty"`
	Check  string `json:"check,omitempty"`

	// Silences says that the fault makes Host unreachable.
	Silences bool `json:"-"`
	// Blind says that there is no way to look at the component.
	Blind bool `json:"-"`
	// Watch is how often a fault in place is looked at; 2 s if zero.
	Watch time.Duration `json:"-"`
	// Patience is how long a component may take to heal by itself, or a
	// silenced host to answer after its repair is due.
	Patience time.Duration `json:"-"`
}

// Fault is one outage of a target. Its JSON is stored in the journal.
type Fault struct {
	// ID is random, and fit for a file name.
	ID string `json:"id"`
	// Due is when the fault should end.
	Due time.Time `json:"due"`
	// Silences repeats the Plan's.
	Silences bool `json:"silences,omitempty"`
	// Notes are the Target's.
	Notes json.RawMessage `json:"notes,omitempty"`
	// Unsure says that the component may already be in the state asked for, so
	// the target must look before it acts.
	Unsure bool `json:"-"`
}

// Effect is what came of Fail or Repair.
type Effect struct {
	// Changed is false if there was nothing to do.
	Changed bool
	// At is when the state changed, if that is known to be before the return.
	At time.Time
	// UnknownSince, from a Repair that found its work done, is the earliest that
	// it may have been.
	UnknownSince time.Time
}
