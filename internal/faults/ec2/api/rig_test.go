package api

import (
	"context"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/faults/ec2"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/fakeec2"
	"github.com/nines/nines/internal/testutil/peers"
)

var (
	text    = secret.Plain
	webTags = map[string]string{"Name": "web", "Stage": "test"}
)

// cloud is the fake, with one running instance that has webTags.
type cloud struct {
	*fakeec2.Server
	t       *testing.T
	id, dir string
}

func isolate(t *testing.T) string {
	clients.of = nil
	return fakeec2.Isolate(t)
}

func newCloud(t *testing.T, options fakeec2.Options) *cloud {
	c := &cloud{dir: isolate(t), Server: fakeec2.Start(t, options), t: t}
	c.id = c.Add(fakeec2.Instance{Tags: webTags})
	return c
}

func (c *cloud) byID() *ec2.Stanza {
	return &ec2.Stanza{Instance: text(c.id), Endpoint: text(c.URL)}
}

func (c *cloud) byTags() *ec2.Stanza {
	return &ec2.Stanza{Tags: map[string]secret.Text{"Name": text("web"), "Stage": text("test")}, Endpoint: text(c.URL)}
}

func (c *cloud) wantState(state string) {
	c.t.Helper()
	assert.Equal(c.t, state, c.State(c.id), "state")
}

// awaitCalls returns once an action has been asked for n more times.
func (c *cloud) awaitCalls(action string, n int) {
	c.t.Helper()
	n += len(c.Calls(action))
	peers.Await(c.t, action, func() bool { return len(c.Calls(action)) >= n })
}

func open(t *testing.T, spec *ec2.Stanza) target.Target {
	t.Helper()
	require.NoError(t, spec.Validate())
	made, err := spec.Open(target.Site{Component: "web", Self: spec.HealsItself(), Notify: t.Logf})
	require.NoError(t, err)
	return made
}

// ready returns a instanceFault that has passed its preflight, and a fault for it.
func ready(t *testing.T, spec *ec2.Stanza) (target.Target, target.Outage) {
	t.Helper()
	made := open(t, spec)
	require.NoError(t, made.Preflight(t.Context()))
	return made, target.Outage{Notes: made.Notes(), Due: time.Now().Add(time.Hour)}
}

type action func(context.Context, target.Outage) (target.Effect, error)

// begin starts an action, whose error comes when it ends.
func begin(t *testing.T, act action, fault target.Outage) chan error {
	done := make(chan error, 1)
	go func() {
		_, err := act(t.Context(), fault)
		done <- err
	}()
	return done
}

func change(t *testing.T, act action, fault target.Outage, want bool) {
	t.Helper()
	effect, err := act(t.Context(), fault)
	require.NoError(t, err)
	assert.Equal(t, want, effect.Changed, "changed")
}

func wantUp(t *testing.T, made target.Target, want bool) {
	t.Helper()
	up, err := made.Up(t.Context())
	require.NoError(t, err)
	assert.Equal(t, want, up, "up")
}

// listen plays an instance's own port.
func listen(t *testing.T, address string) net.Listener {
	listener, err := net.Listen("tcp", address)
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}
