package remote

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"
)

// From version 9.8, OpenSSH by default charges an address a second for each
// connection that does not log in. Once 15 s are owed, it turns that address away,
// and so would lock out the repairs.
const (
	// penalty has a margin over the server's.
	penalty = 1250 * time.Millisecond
	maxOwed = 8 * time.Second
	// MinProbeInterval is the mean time between probes that such a server allows.
	MinProbeInterval = 2 * time.Second
)

// Penalises connects to a port, and reports whether it is such a server.
func Penalises(ctx context.Context, address string) (bool, error) {
	const bannerTimeout, maxBanner = 5 * time.Second, 255
	ctx, cancel := context.WithTimeout(ctx, bannerTimeout)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return false, err
	}
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	banner, _ := bufio.NewReader(io.LimitReader(conn, maxBanner)).ReadString('\n')
	var major, minor int
	_, _ = fmt.Sscanf(banner, "SSH-2.0-OpenSSH_%d.%d", &major, &minor) // another server leaves them 0
	return major > 9 || major == 9 && minor >= 8, nil
}

// Penalties follows what such a server has charged. The zero value is ready.
type Penalties struct {
	mu    sync.Mutex
	until time.Time
}

// Wait is how long until it is safe to connect.
func (p *Penalties) Wait() time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	return max(time.Until(p.until), maxOwed) - maxOwed
}

// Charge notes a connection that the server accepted.
func (p *Penalties) Charge() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.until = time.Now().Add(max(time.Until(p.until), 0) + penalty)
}

var penalties sync.Map

// PenaltiesAt returns the account that all probes of an address share.
func PenaltiesAt(address string) *Penalties {
	account, _ := penalties.LoadOrStore(address, new(Penalties))
	return account.(*Penalties)
}

// Address is the host:port that SSH connects to, or "" for a local host.
func (c *Client) Address() string {
	if c.Local() {
		return ""
	}
	return c.route.target().address()
}

// WaivesPenalties reports that the host's sshd charges none, or has a list of
// exempt addresses. It is false if sshd cannot be asked, which takes root.
func (c *Client) WaivesPenalties(ctx context.Context) bool {
	_, err := c.Read(ctx, `PATH=$PATH:/usr/sbin sshd -T | while read -r key value; do
	case $key/$value in persourcepenalties/no) exit 1 ;; */none) ;; persourcepenaltyexemptlist/*) exit 1 ;; esac
done`)
	_, waived := errors.AsType[*ExitError](err)
	return waived
}
