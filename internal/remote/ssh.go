package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/nines/nines/internal/sleep"
)

const (
	// maxHandshakes at once with one server stay under OpenSSH's MaxStartups.
	maxHandshakes = 4
	// maxDrops is how often a server may hang up during the handshake, as it
	// does in a burst of connections, before that is reported.
	maxDrops   = 6
	firstRetry = 25 * time.Millisecond
	// maxMissed is how many periods a keep-alive may go unanswered.
	maxMissed = 3
)

// handshakes holds a semaphore for each server's address.
var handshakes sync.Map

// start logs in along the route and starts sh.
func (r *route) start(ctx context.Context) (pipes, error) {
	var first, client *ssh.Client
	redialer := &redialer{dial: dialAbortive, dialing: &r.dialing}
	for i, h := range r.hops {
		redialer.direct = i == 0
		next, err := h.enter(ctx, redialer)
		if err != nil {
			if first != nil {
				_ = first.Close()
			}
			if i < len(r.hops)-1 {
				err = fmt.Errorf("jump host: %w", err)
			}
			return pipes{}, err
		}
		if client, redialer.dial = next, next.DialContext; first == nil {
			first = next
			// Every later hop runs inside this connection, and ends with it.
			defer context.AfterFunc(ctx, func() { _ = next.Close() })()
		}
	}
	p, err := r.session(client, func() { _ = first.Close() })
	if err != nil {
		_ = first.Close()
		return pipes{}, fmt.Errorf("starting a shell: %w", timedOut(ctx, err))
	}
	p.silentUntil = redialer.silentUntil
	return p, nil
}

// dialAbortive makes a connection whose end discards what it has not delivered.
// The kernel would go on sending that for minutes, even after nines has died, and
// a fault could then reach its host after its own repair.
func dialAbortive(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, network, address)
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0) // it fails only on a connection that is lost already
	}
	return conn, err
}

func (r *route) session(client *ssh.Client, hangUp func()) (pipes, error) {
	session, err := client.NewSession()
	if err != nil {
		return pipes{}, err
	}
	output, writer := io.Pipe()
	session.Stdout, session.Stderr = writer, writer
	input, err := session.StdinPipe()
	if err == nil {
		err = session.Start(shellCommand)
	}
	if err != nil {
		return pipes{}, err
	}
	ended := make(chan struct{})
	go func() {
		_, _ = session.Wait(), writer.Close()
		close(ended)
	}()
	go func() {
		if err := keepAlive(client, r.keepAlive, ended); err != nil {
			_ = writer.CloseWithError(err)
			hangUp()
		}
	}()
	return pipes{input: input, output: output, close: func() { _ = output.Close(); hangUp() }}, nil
}

// keepAlive returns an error once the server has stopped answering. The library
// would wait for ever on a partitioned connection.
func keepAlive(client *ssh.Client, period time.Duration, ended <-chan struct{}) error {
	for {
		select {
		case <-ended:
			return nil
		case <-time.After(period):
		}
		answered := make(chan struct{})
		go func() {
			_, _, _ = client.SendRequest("keepalive@openssh.com", true, nil)
			close(answered)
		}()
		// Counting periods forgives a controller that was itself stalled.
		for missed := 0; !isClosed(answered); missed++ {
			if missed == maxMissed {
				return fmt.Errorf("no answer for %v", maxMissed*period)
			}
			select {
			case <-answered:
			case <-time.After(period):
			}
		}
	}
}

// enter logs in to the hop.
func (h hop) enter(ctx context.Context, redialer *redialer) (*ssh.Client, error) {
	login, err := h.login(ctx)
	if err != nil {
		return nil, err
	}
	defer login.close()
	config := &ssh.ClientConfig{User: h.user, Auth: login.methods(h.password)}
	if err := h.trust(config); err != nil {
		return nil, err
	}
	for drops := 0; ; drops++ {
		client, err := h.handshake(ctx, redialer, config)
		if err == nil {
			return client, nil
		}
		if refused, ok := errors.AsType[refusal](err); ok {
			return nil, refused
		}
		if text := err.Error(); strings.Contains(text, "unable to authenticate") || strings.Contains(text, "authentication failures") {
			return nil, login.refused(h)
		}
		dropped := errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
		if dropped && drops == maxDrops {
			err = fmt.Errorf("%w; it hangs up at once, as OpenSSH does for up to 10min to an address that often connects and does not log in (PerSourcePenalties)", err)
		}
		if !dropped || drops == maxDrops || ctx.Err() != nil {
			return nil, fmt.Errorf("cannot connect to %s: %w", h.address(), timedOut(ctx, err))
		}
		sleep.For(ctx, (firstRetry+rand.N(firstRetry))<<drops)
	}
}

func (h hop) handshake(ctx context.Context, redialer *redialer, config *ssh.ClientConfig) (*ssh.Client, error) {
	stored, _ := handshakes.LoadOrStore(h.address(), make(chan struct{}, maxHandshakes))
	turns := stored.(chan struct{})
	select {
	case turns <- struct{}{}:
		defer func() { <-turns }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	conn, err := h.dial(ctx, redialer)
	if failed, ok := errors.AsType[*net.OpError](err); ok {
		return nil, failed.Err // without the address, which the caller gives
	} else if err != nil {
		return nil, err
	}
	// ClientConfig.Timeout would cover only the dial.
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	secured, channels, requests, err := ssh.NewClientConn(conn, h.address(), config)
	if err != nil {
		return nil, err
	}
	return ssh.NewClient(secured, channels, requests), nil
}

func (h hop) dial(ctx context.Context, redialer *redialer) (net.Conn, error) {
	if h.proxy != "" {
		return dialProxy(h.proxy)
	}
	redialer.dialing.Add(1)
	defer redialer.dialing.Add(-1)
	return redialer.connect(ctx, h.address())
}

// timedOut prefers the reason why ctx ended to the error that this caused.
func timedOut(ctx context.Context, err error) error {
	if deadline, ok := ctx.Deadline(); ok && !time.Now().Before(deadline) {
		<-ctx.Done() // a dialer can notice the deadline first
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
