package remote

import (
	"context"
	"net"
	"sync/atomic"
	"time"
)

// redialPeriod is longer than most round trips, so a host that answers sees one
// connection.
const redialPeriod = 250 * time.Millisecond

// maxTries bounds the tries that are open at once.
const maxTries = 16

// redialer opens TCP connections. While one goes unanswered it starts others,
// since TCP's own retries are too far apart to see when a host is back.
type redialer struct {
	dial func(ctx context.Context, network, address string) (net.Conn, error)
	// direct says that there is no jump host, which would keep each try open even
	// after it is given up.
	direct bool
	// silentUntil lies between the last try that was lost and the one that got
	// through.
	silentUntil time.Time
	dialing     *atomic.Int32
}

func (k *redialer) connect(ctx context.Context, address string) (net.Conn, error) {
	type answer struct {
		conn net.Conn
		err  error
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	answers, done := make(chan answer), make(chan struct{})
	defer close(done)
	hop := *k // a try may outlive this call, and k goes on to the next hop
	for tries := 0; ; tries++ {
		if tries < maxTries || k.direct {
			go func() {
				conn, expired, err := hop.try(ctx, address, tries)
				if expired {
					return
				}
				select {
				case answers <- answer{conn, err}:
				case <-done:
					if err == nil {
						_ = conn.Close()
					}
				}
			}()
		}
		select {
		case a := <-answers:
			if a.err == nil && tries > 0 {
				k.silentUntil = time.Now().Add(-redialPeriod / 2)
			}
			return a.conn, a.err
		case <-time.After(redialPeriod):
		}
	}
}

// try dials once. Where it can, every try but the first makes way for a later one.
func (k *redialer) try(ctx context.Context, address string, number int) (conn net.Conn, expired bool, err error) {
	if !k.direct || number == 0 {
		conn, err = k.dial(ctx, "tcp", address)
		return conn, false, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	limit := time.AfterFunc(maxTries*redialPeriod, cancel)
	conn, err = k.dial(ctx, "tcp", address)
	return conn, !limit.Stop() && err != nil, err
}
