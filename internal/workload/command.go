package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Command is a resource got and given back by the user's own shell commands.
type Command struct {
	Host    string        `yaml:"host,required,host" doc:"Where the commands run, with NINES_RUN and NINES_CLIENT set."`
	Request secret.Text   `yaml:"request,required" doc:"A sh command that exits with 0 once the client holds a resource."`
	Release secret.Text   `yaml:"release,required" doc:"A sh command that exits with 0 once the client holds none, even if it held none before."`
	Timeout time.Duration `yaml:"timeout" doc:"The limit on either command; 2min by default."`
}

// Check reports keys that cannot work.
func (c *Command) Check() error {
	switch {
	case c.Request.IsZero() || c.Release.IsZero():
		return errors.New("request and release must each be a command")
	case c.Timeout < 0:
		return errors.New("timeout cannot be negative")
	}
	return nil
}

type commandResource struct {
	spec             *Command
	runID            string
	host             *remote.Client
	request, release string
}

// Open implements Spec.
func (c *Command) Open(site Site) (Resource, error) {
	texts := secret.Resolver{Redactor: site.Redactor}
	request, release := texts.Value(c.Request), texts.Value(c.Release)
	if texts.Err != nil {
		return nil, texts.Err
	}
	host, err := remote.New(c.Host, site.Hosts[c.Host], remote.Options{Redactor: site.Redactor})
	if err != nil {
		return nil, err
	}
	return &commandResource{c, site.RunID, host, request, release}, nil
}

func (r *commandResource) Plan() Plan {
	return Plan{Kind: "command", Host: r.spec.Host, Request: r.spec.Request.String(), Release: r.spec.Release.String()}
}

func (r *commandResource) Preflight(ctx context.Context) error {
	parse := func(key, text string) error {
		return r.run(ctx, key, 0, fmt.Sprintf(`printf '%%s\n' %s | sh -n`, remote.Quote(text)))
	}
	if err := parse("request", r.request); err != nil {
		return err
	}
	return parse("release", r.release)
}

// Request outlasts ctx: a command that is killed may have been heard, and its
// resource would then come after the release.
//
// Nothing stops the command if nines dies or is cut off, so it runs under a shell
// that takes the run's mark as its name, for Unsettled to find.
func (r *commandResource) Request(ctx context.Context, client int) error {
	const script = `nines_call() { printf %%s "$1" >/proc/self/comm; } 2>/dev/null
nines_call %s
(nines_call sh; eval %s)
exit`
	return r.run(context.WithoutCancel(ctx), "request", client, fmt.Sprintf(script, r.mark(), remote.Quote(r.request)))
}

// mark is a name for a process, which has 15 bytes at most.
func (r *commandResource) mark() string { return remote.Quote(fmt.Sprintf("nines-%.9s", r.runID)) }

func (r *commandResource) Unsettled(ctx context.Context) (time.Duration, error) {
	const script = `found=
for file in /proc/[0-9]*/comm; do
	{ read -r name <"$file"; } 2>/dev/null && [ "$name" = %s ] && file=${file#/proc/} && nines_stat "${file%%/comm}" && found="$found ${file%%/comm}"
done
echo $found`
	ctx, cancel := context.WithTimeout(ctx, r.limit())
	defer cancel()
	found, err := r.host.Read(ctx, fmt.Sprintf(script, r.mark()))
	if err != nil || found == "" {
		return 0, err
	}
	return r.limit(), fmt.Errorf("a request is still running on %s (process %s)", r.spec.Host, found)
}

func (r *commandResource) limit() time.Duration { return cmp.Or(r.spec.Timeout, 2*time.Minute) }

func (r *commandResource) Release(ctx context.Context, client int) error {
	return r.run(ctx, "release", client, r.release)
}

func (r *commandResource) run(ctx context.Context, key string, client int, text string) error {
	limit := r.limit()
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	_, err := r.host.Run(ctx, fmt.Sprintf("export NINES_RUN=%s NINES_CLIENT=%d\n%s", remote.Quote(r.runID), client, text))
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("it took over %v on %s", limit, r.spec.Host)
	}
	if err != nil {
		return fmt.Errorf("the workload's %s: %w", key, err)
	}
	return nil
}

func (r *commandResource) Close() { r.host.Close() }
