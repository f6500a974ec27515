// Package probes holds the built-in kinds of probe. Each is a stanza of a
// scenario, with a file of its own and a line in Kinds.
package probes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/neterr"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/watchdog"
	"github.com/nines/nines/monitor"
)

// Kinds maps a probe's `kind` to a new, empty stanza.
var Kinds = map[string]func() monitor.Probe{
	"http":       func() monitor.Probe { return new(HTTP) },
	"tcp":        func() monitor.Probe { return new(TCP) },
	"icmp":       func() monitor.Probe { return new(ICMP) },
	"dns":        func() monitor.Probe { return new(DNS) },
	"command":    func() monitor.Probe { return new(Command) },
	"prometheus": func() monitor.Probe { return new(Prometheus) },
	"grpc":       func() monitor.Probe { return new(GRPC) },
	"redis":      func() monitor.Probe { return new(Redis) },
	"postgres":   func() monitor.Probe { return new(Postgres) },
	"heartbeat":  func() monitor.Probe { return new(Heartbeat) },
}

// NewMonitor is monitor.New for a scenario's probes. Command probes run on hosts.
// secrets learns the probes' secrets, and what it knows is kept out of every cause.
func NewMonitor(ctx context.Context, config monitor.Config, hosts map[string]remote.Host, secrets *secret.Redactor) (*monitor.Monitor, error) {
	config.Redact = secrets.Error
	return monitor.New(context.WithValue(ctx, environmentKey{}, environment{secrets: secrets, hosts: hosts, shells: map[string]*remote.Client{}}), config)
}

type environmentKey struct{}

// environment is what a probe is opened with. The probes of one monitor share its
// secrets, clock, hosts and shells.
type environment struct {
	secrets *secret.Redactor
	clock   *watchdog.Clock
	hosts   map[string]remote.Host
	shells  map[string]*remote.Client
	closers []func()
	connect func(context.Context)
	writes  *writeLog
}

// prober samples a target once. It is called again while earlier calls hang,
// and returns soon after ctx ends: the caller owns the deadline.
type prober func(ctx context.Context) monitor.Sample

func up() monitor.Sample                 { return monitor.Sample{State: history.Up, Capacity: 1} }
func down(cause error) monitor.Sample    { return monitor.Sample{State: history.Down, Cause: cause} }
func unknown(cause error) monitor.Sample { return monitor.Sample{Capacity: -1, Cause: cause} }

// opened is a stanza whose variables and files have been read.
type opened struct {
	env    environment
	sample prober
}

// open is the Open of every kind.
func open(ctx context.Context, ready func(*environment) (prober, error)) (monitor.Probe, error) {
	o := new(opened)
	var shared bool
	if o.env, shared = ctx.Value(environmentKey{}).(environment); !shared {
		o.env.secrets = new(secret.Redactor)
	}
	if o.env.clock = watchdog.FromContext(ctx); o.env.clock == nil {
		ticking, stop := context.WithCancel(context.WithoutCancel(ctx))
		o.env.clock, o.env.closers = watchdog.New(), []func(){stop}
		go o.env.clock.Run(ticking)
	}
	var err error
	if o.sample, err = ready(&o.env); err != nil {
		return nil, errors.Join(o.env.secrets.Error(err), o.Close())
	}
	return o, nil
}

// once is the Probe of every kind: it opens the stanza for one sample.
func once(ctx context.Context, stanza monitor.Opener) error {
	probe, err := stanza.Open(ctx)
	if err != nil {
		return fmt.Errorf("%w: %w", monitor.ErrUnknown, err)
	}
	return errors.Join(probe.Probe(ctx), probe.(io.Closer).Close())
}

func (o *opened) Sample(ctx context.Context) monitor.Sample {
	found := o.sample(ctx)
	// A monitor from NewMonitor redacts this too, but a plain one does not.
	if bare := neterr.Bare(found.Cause); bare != nil {
		found.Cause = o.env.secrets.Error(bare)
	}
	return found
}

func (o *opened) Probe(ctx context.Context) error {
	found := o.Sample(ctx)
	if found.State == history.Unknown {
		return fmt.Errorf("%w: %w", monitor.ErrUnknown, found.Cause)
	}
	return found.Cause
}

func (o *opened) Connect(ctx context.Context) {
	if o.env.connect != nil {
		o.env.connect(ctx)
	}
}

func (o *opened) Writes() (acknowledged, lost int) {
	if o.env.writes == nil {
		return 0, 0
	}
	return o.env.writes.Writes()
}

func (o *opened) Close() error {
	for _, release := range o.env.closers {
		release()
	}
	return nil
}

// Timing holds the keys that all kinds share.
type Timing = monitor.Timing

// heavyTiming is the default of the kinds whose samples cost much.
var heavyTiming = Timing{Interval: time.Second, Timeout: 5 * time.Second}

const maxTime = 24 * time.Hour

func checkTime(key string, value time.Duration) error {
	if value != 0 && (value < time.Millisecond || value > maxTime) {
		return fmt.Errorf("%s is %v; it must be from 1ms to 24h", key, value)
	}
	return nil
}

func checkTiming(t Timing) error {
	return cmp.Or(checkTime("interval", t.Interval), checkTime("timeout", t.Timeout))
}

func timeoutOf(probe monitor.Probe) time.Duration {
	return monitor.Service{Probes: []monitor.Probe{probe}}.Timeout()
}

// closeWith closes a connection when ctx ends or release is called, which frees
// whoever is blocked on it.
func closeWith(ctx context.Context, conn interface{ Close() error }) (release func()) {
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	return func() {
		stop()
		_ = conn.Close()
	}
}

// excerpt shortens what a target said, for a message. Secrets go first, as half
// of one would no longer be recognised.
func (e *environment) excerpt(said string) string {
	const limit = 200
	said = strings.TrimSpace(e.secrets.Redact(said))
	if len(said) > limit {
		said = strings.ToValidUTF8(said[:limit], "") + "..."
	}
	return fmt.Sprintf("%q", said)
}
