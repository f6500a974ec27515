package monitor

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/bug"
)

var (
	errStalled   = errors.New("nines itself was stalled or overloaded")
	errSuspended = errors.New("this machine was suspended")
	errTimeout   = errors.New("no answer in time")
)

// target is an open probe.
type target struct {
	name    string
	timeout time.Duration
	probe   prober
}

// look probes once. The time-out runs on the watchdog's clock, so that a stall
// cannot fake one. An answer read after a long stall, good or bad, may be about
// any time, and is dropped. A time-out stands, unless it is too short for that
// clock to vouch for: hung looks meet the most stalls, and dropping them would
// flatter the service.
func (t target) look(ctx context.Context, clock *watchdog) reading {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	before := clock.now()
	stop := clock.afterAwake(before.awake+t.timeout, func() { cancel(errTimeout) })
	r := t.ask(ctx)
	stop()
	timedOut := errors.Is(context.Cause(ctx), errTimeout) && cutShort(r.cause)
	switch after := clock.now(); {
	case before.waking || after.waking:
		return unknown(errSuspended)
	case after.lost-before.lost > max(t.timeout/2, schedulingSlack) && (!timedOut || t.timeout < schedulingSlack):
		return unknown(errStalled)
	case r.state == history.Up:
		return r
	case exhausted(r.cause):
		r = unknown(fmt.Errorf("this machine ran out of sockets or memory: %w", bare(r.cause)))
	case timedOut:
		r.cause = fmt.Errorf("no answer within %v", t.timeout)
	}
	r.cause = fmt.Errorf("%s: %w", t.name, bare(r.cause))
	return r
}

// ask takes a probe's panic as saying nothing of the service.
func (t target) ask(ctx context.Context) (r reading) {
	if err := bug.Catch(func() error { r = t.probe(ctx); return nil }); err != nil {
		return unknown(err)
	}
	return r
}

// lookAll probes the targets at the same instant.
func lookAll(ctx context.Context, targets []target, clock *watchdog) []reading {
	readings := make([]reading, len(targets))
	var others sync.WaitGroup
	for i := 1; i < len(targets); i++ {
		others.Go(func() { readings[i] = targets[i].look(ctx, clock) })
	}
	readings[0] = targets[0].look(ctx, clock)
	others.Wait()
	return readings
}

// cutShort reports whether an error is only the echo of a context's end.
func cutShort(err error) bool {
	return errors.Is(err, errTimeout) || errors.Is(err, context.Canceled) || errors.Is(err, net.ErrClosed)
}

// exhausted reports whether an error comes from a lack on this machine, and so
// says nothing of the target.
func exhausted(err error) bool {
	lacks := []syscall.Errno{syscall.EMFILE, syscall.ENFILE, syscall.EADDRNOTAVAIL, syscall.EADDRINUSE, syscall.ENOBUFS, syscall.ENOMEM}
	if runtime.GOOS == "windows" {
		lacks = append(lacks, 10024, 10048, 10055) // WSAEMFILE, WSAEADDRINUSE, WSAENOBUFS
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return slices.Contains(lacks, errno)
	}
	// The resolver keeps only the text of its socket's error.
	lookup, ok := errors.AsType[*net.DNSError](err)
	return ok && strings.HasSuffix(lookup.Err, syscall.EMFILE.Error())
}

// bare strips the wrappers in which Go repeats the URL and the address. They may
// be secret, or derived from a secret, and the probe's name says as much.
func bare(err error) error {
	if wrapper, ok := err.(*url.Error); ok { //nolint:errorlint // only an outermost wrapper can be stripped
		err = wrapper.Err
	}
	if wrapper, ok := err.(*net.OpError); ok && wrapper.Op != "proxyconnect" && wrapper.Op != "remote error" { //nolint:errorlint // as above
		err = wrapper.Err
	}
	return err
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
	const longest = 200
	said = strings.TrimSpace(e.secrets.Redact(said))
	if len(said) > longest {
		said = strings.ToValidUTF8(said[:longest], "") + "..."
	}
	return fmt.Sprintf("%q", said)
}
