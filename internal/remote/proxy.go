package remote

import (
	"context"
	"fmt"
	"io"
	"net"
	"os/exec"
	"regexp"
	"time"
)

// shellSafe is a name that may stand in a ProxyCommand with no quotes.
var shellSafe = regexp.MustCompile(`^\w[\w.:@%+-]*$|^:[\w.:%]+$`)

// proxyConn is a connection through the input and output of a ProxyCommand.
type proxyConn struct {
	net.Conn
	ended  chan struct{}
	stderr *tail
	err    error
}

// tail keeps the end of what is written to it.
type tail struct{ text []byte }

func (t *tail) Write(p []byte) (int, error) {
	t.text = keepEnd(append(t.text, p...))
	return len(p), nil
}

// dialProxy starts the command away from the terminal, so that Ctrl-C leaves the
// connection open for the repairs.
func dialProxy(command string) (net.Conn, error) {
	ctx, kill := context.WithCancel(context.Background())
	near, far := net.Pipe()
	c := &proxyConn{Conn: near, ended: make(chan struct{}), stderr: &tail{}}
	words := proxyShell(command)
	proxy := exec.CommandContext(ctx, words[0], words[1:]...)
	proxy.SysProcAttr, proxy.Stdout, proxy.Stderr, proxy.WaitDelay = detached(), far, c.stderr, time.Second
	proxy.Cancel = func() error { return killGroup(proxy.Process) }
	input, err := proxy.StdinPipe()
	if err == nil {
		err = proxy.Start()
	}
	if err != nil {
		kill()
		return nil, refuse("starting its ProxyCommand: %w", err)
	}
	go func() {
		defer kill()
		if _, err := io.Copy(input, far); err != nil {
			// The command has stopped reading, and may have last words.
			_, _ = io.Copy(io.Discard, far)
		}
	}()
	go func() {
		c.err = proxy.Wait()
		close(c.ended)
		_ = far.Close()
	}()
	return c, nil
}

func (c *proxyConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	return n, c.explain(err)
}

func (c *proxyConn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	return n, c.explain(err)
}

// explain gives the command's own words for why it ended.
func (c *proxyConn) explain(err error) error {
	if err != nil && isClosed(c.ended) && c.err != nil {
		return fmt.Errorf("its ProxyCommand ended: %w%s", c.err, excerpt(string(c.stderr.text)))
	}
	return err
}
