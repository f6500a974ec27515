package probes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/monitor"
)

// pingWait is how long a host has to show that it is still there, after a
// command has timed out.
const pingWait = 2 * time.Second

// Command is up while a shell command on a host exits with 0 in time.
type Command struct {
	Host    string      `yaml:"host,required,host" doc:"The host that runs the command."`
	Command secret.Text `yaml:"command,required" doc:"A POSIX shell command that exits with 0 while the service is up."`
	// The host may be part of the service or only a place to look from, and only
	// the user knows which.
	Unreachable string `yaml:"unreachable" enum:"unknown,down" doc:"What it means when the host cannot be reached; unknown by default."`
	Timing      `yaml:",inline"`
}

func (p *Command) String() string { return "command on " + p.Host }

// DefaultTiming is slower than the usual one.
func (p *Command) DefaultTiming() Timing { return heavyTiming }

// Validate checks the keys that are written out.
func (p *Command) Validate() error {
	return cmp.Or(needKey("host", secret.Plain(p.Host)), needKey("command", p.Command), checkTiming(p.Timing))
}

// Open implements monitor.Opener.
func (p *Command) Open(ctx context.Context) (monitor.Probe, error) { return open(ctx, p.open) }

// Probe implements monitor.Probe.
func (p *Command) Probe(ctx context.Context) error { return once(ctx, p) }

func (p *Command) open(env *environment) (prober, error) {
	shell, err := env.shell(p.Host)
	if err != nil {
		return nil, err
	}
	// Logging in may take longer than a sample is given. The first one reports a failure.
	env.connect = func(ctx context.Context) { _, _ = shell.Connect(ctx) }
	k := keys{secrets: env.secrets}
	command := readKey(&k, "command", p.Command, verbatim)
	return func(ctx context.Context) monitor.Sample {
		if _, err := shell.Connect(ctx); err != nil {
			return p.unreachable(err)
		}
		_, err := shell.Run(ctx, command)
		if err == nil {
			return up()
		}
		if exit, ok := errors.AsType[*remote.ExitError](err); ok {
			return down(exitCause(env, exit))
		}
		// A hung command and a silent network look alike until the shell is asked.
		if errors.Is(context.Cause(ctx), context.DeadlineExceeded) && answers(ctx, shell) {
			return down(context.DeadlineExceeded)
		}
		return p.unreachable(err)
	}, k.err
}

func exitCause(env *environment, exit *remote.ExitError) error {
	if exit.Output == "" {
		return fmt.Errorf("exit status %d", exit.Status)
	}
	return fmt.Errorf("exit status %d: %s", exit.Status, env.excerpt(exit.Output))
}

// answers gives up a connection that is silent. TCP would retry it ever more
// rarely, and so prolong the outage by up to its own length.
func answers(ctx context.Context, shell *remote.Client) bool {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), pingWait)
	defer cancel()
	err := shell.Ping(ctx)
	if err != nil && ctx.Err() != nil {
		shell.Drop()
	}
	return err == nil
}

func (p *Command) unreachable(err error) monitor.Sample {
	if errors.Is(err, context.Canceled) {
		err = fmt.Errorf("the host gave no answer within %v", timeoutOf(p))
	}
	if lost, ok := errors.AsType[*remote.ConnectionError](err); ok && lost.Refused {
		return unknown(err) // our login is at fault, not the service
	}
	if p.Unreachable == "down" {
		return down(err)
	}
	return unknown(fmt.Errorf("%w (if that means that the service is down, set unreachable: down)", err))
}

// shell returns the monitor's own connection to a host. Sharing the injector's
// would let a crowd of probes delay a repair.
func (e *environment) shell(name string) (*remote.Client, error) {
	if shell := e.shells[name]; shell != nil {
		return shell, nil
	}
	host, known := e.hosts[name]
	if !known {
		return nil, fmt.Errorf("there is no host %q", name)
	}
	shell, err := remote.New(name, host, remote.Options{Redactor: e.secrets})
	if err != nil {
		return nil, err
	}
	e.shells[name], e.closers = shell, append(e.closers, shell.Close)
	return shell, nil
}
