package workload

import (
	"context"
	"time"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Kinds makes an empty Spec for each value of a resource's kind key.
var Kinds = map[string]func() Spec{
	"command": func() Spec { return new(Command) },
	"ec2":     func() Spec { return new(EC2) },
}

// Spec is the resource stanza of a scenario file.
type Spec interface {
	// Open resolves the stanza's secrets. It touches no host.
	Open(Site) (Resource, error)
}

// Site is what a Spec may use to open its Resource.
type Site struct {
	RunID    string
	Hosts    map[string]remote.Host
	Redactor *secret.Redactor
	// Recovering says that another process made the requests, and died.
	Recovering bool
}

// Resource is what clients ask for. A client is a number from 1, and holds at most
// one. The methods are called side by side for different clients, and each ends by
// a time limit of its own.
type Resource interface {
	Plan() Plan
	// Preflight checks that requests could be made. It changes nothing.
	Preflight(ctx context.Context) error
	// Request returns nil once the client holds a resource. The end of ctx must not
	// cut short a call that the system might still grant.
	Request(ctx context.Context, client int) error
	// Release returns nil once the client holds none. It knows the resource by the
	// run and the client alone, so that another process can call it.
	Release(ctx context.Context, client int) error
	// Unsettled returns nil once a release would find all that was ever requested.
	// Otherwise it says which request, cut off from its client, may yet be granted
	// or come to light, and for how long after the run that is to be expected.
	Unsettled(ctx context.Context) (timeout time.Duration, why error)
	Close()
}

// Plan is what a workload will do, for the preflight and the dry run. It holds no
// secret.
type Plan struct {
	Clients int    `json:"clients"`
	Kind    string `json:"kind"`
	Host    string `json:"host,omitempty"`
	// Caution is what the operator should know before agreeing.
	Caution string `json:"caution,omitempty"`
	// Request and Release are the exact commands or calls.
	Request string `json:"request"`
	Release string `json:"release"`
}
