package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/nines/nines/internal/secret"
)

const (
	defaultConnectTimeout = 15 * time.Second
	defaultKeepAlive      = 5 * time.Second
)

var errClosed = errors.New("the connection was closed")

// Options are a Client's settings that do not come from the scenario file.
type Options struct {
	// Redactor learns the host's secrets, and cleans all output and errors. Nil
	// gives the client one of its own.
	Redactor *secret.Redactor
	// Library is shell text, such as functions, that every command may use. It
	// is sent once a connection.
	Library string
}

// Client runs commands on one host. It connects when first used, and again
// after the connection is lost. It is safe for concurrent use.
type Client struct {
	name    string
	host    Host
	options Options
	route   *route // nil for a local host

	mu      sync.Mutex
	current *attempt
	closed  bool
}

// attempt is one try at opening a shell, shared by all who wait for it.
type attempt struct {
	done   chan struct{}
	cancel context.CancelFunc
	shell  *shell
	err    error
}

// New reads a host's secrets and SSH configuration. It does not connect.
func New(name string, host Host, options Options) (*Client, error) {
	if options.Redactor == nil {
		options.Redactor = &secret.Redactor{}
	}
	c := &Client{name: name, host: host, options: options}
	err := host.Check()
	if err == nil && !host.Local {
		c.route, err = newRoute(host, options.Redactor)
	}
	if err != nil {
		return nil, c.connectionError(refusal{err}, false)
	}
	return c, nil
}

// Name is the host's name in the scenario file.
func (c *Client) Name() string { return c.name }

// Local reports whether the host is local: true.
func (c *Client) Local() bool { return c.route == nil }

// Hostname is the name or address that SSH connects to, or "" for a local host.
func (c *Client) Hostname() string {
	if c.Local() {
		return ""
	}
	return c.route.target().hostname
}

// Connect opens the shell unless it is open, and describes the host. Its error
// is a *ConnectionError, or the context's.
func (c *Client) Connect(ctx context.Context) (Machine, error) {
	shell, err := c.open(ctx)
	if err != nil {
		return Machine{}, err
	}
	return shell.machine, nil
}

// Run runs a POSIX shell script with no input, and returns the last 64 kB of its
// standard output and error, without secrets or a final newline. It returns when
// the script ends, even if that leaves a child in the background.
//
// The error is an *ExitError, a *ConnectionError, or the context's: then the
// script and its descendants are killed. A lost connection kills nothing.
func (c *Client) Run(ctx context.Context, script string) (output string, err error) {
	output, err = c.Read(ctx, script)
	return c.options.Redactor.Output(output), err
}

// Read is Run for output that is parsed and never shown, so it is not redacted.
// The error still is.
func (c *Client) Read(ctx context.Context, script string) (output string, err error) {
	if strings.ContainsRune(script, 0) {
		return "", fmt.Errorf("on host %s: a command cannot hold a NUL character", c.name)
	}
	shell, err := c.open(ctx)
	if err != nil {
		return "", err
	}
	output, status, err := shell.run(ctx, script)
	switch {
	case err != nil && errors.Is(err, ctx.Err()):
		return output, fmt.Errorf("on host %s: the command did not finish (%w)%s", c.name, err, excerpt(c.options.Redactor.Output(output)))
	case err != nil:
		return output, c.connectionError(err, true)
	case status != 0:
		return output, &ExitError{Host: c.name, Status: status, Output: c.options.Redactor.Output(output)}
	}
	return output, nil
}

// Ping waits for the open shell to answer. It never connects.
func (c *Client) Ping(ctx context.Context) error {
	shell := c.opened()
	if shell == nil {
		return c.connectionError(errClosed, false)
	}
	if err := shell.ping(ctx); err != nil {
		return c.connectionError(err, false)
	}
	return nil
}

// Session tells one connection from the next. It is "" while there is none.
func (c *Client) Session() string {
	if shell := c.opened(); shell != nil && !isClosed(shell.ended) {
		return shell.tag
	}
	return ""
}

func (c *Client) opened() *shell {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.current == nil || !isClosed(c.current.done) {
		return nil
	}
	return c.current.shell
}

// Drop ends the connection, as for a host that is known to have gone away. The
// next command connects again.
func (c *Client) Drop() {
	c.mu.Lock()
	current := c.current
	c.current = nil
	c.mu.Unlock()
	if current == nil {
		return
	}
	current.cancel()
	<-current.done
	if current.shell != nil {
		current.shell.end(errClosed)
	}
}

// Redial gives up a connection that no server has answered, so that the next
// starts afresh. A login that is only slow goes on.
func (c *Client) Redial() {
	if c.route != nil && c.route.dialing.Load() > 0 {
		c.Drop()
	}
}

// Close ends the connection for good. What commands have left running goes on.
func (c *Client) Close() {
	c.mu.Lock()
	c.closed = true
	c.mu.Unlock()
	c.Drop()
}

func (c *Client) open(ctx context.Context) (*shell, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	c.mu.Lock()
	if c.closed {
		c.mu.Unlock()
		return nil, c.connectionError(refusal{errClosed}, false)
	}
	if c.current == nil || c.current.spent() {
		c.current = c.begin()
	}
	current := c.current
	c.mu.Unlock()
	select {
	case <-current.done:
		return current.shell, current.err
	case <-ctx.Done():
		return nil, c.connectionError(fmt.Errorf("no answer: %w", ctx.Err()), false)
	}
}

// begin connects in the background, so that a caller with a short deadline does
// not spoil the attempt for the next.
func (c *Client) begin() *attempt {
	limit := defaultConnectTimeout
	if c.route != nil {
		limit = cmp.Or(c.route.timeout, limit)
	}
	ctx, cancel := context.WithTimeoutCause(context.Background(), limit, fmt.Errorf("no answer within %v", limit))
	a := &attempt{done: make(chan struct{}), cancel: cancel}
	go func() {
		defer close(a.done)
		defer cancel()
		var err error
		if a.shell, err = c.connect(ctx); err != nil {
			a.err = c.connectionError(err, false)
		}
	}()
	return a
}

func (c *Client) connect(ctx context.Context) (*shell, error) {
	start := startLocal
	if c.route != nil {
		start = c.route.start
	}
	pipes, err := start(ctx)
	if err != nil {
		return nil, err
	}
	return openShell(ctx, pipes, c.host.Sudo, c.options.Library)
}

func (c *Client) connectionError(err error, sent bool) error {
	_, refused := errors.AsType[refusal](err)
	return &ConnectionError{Host: c.name, Sent: sent, Refused: refused, Err: c.options.Redactor.Error(err)}
}

func (a *attempt) spent() bool {
	return isClosed(a.done) && (a.shell == nil || isClosed(a.shell.ended))
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
