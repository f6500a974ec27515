package remote

import (
	"context"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestAHostIsSeenAsSoonAsItIsBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		back := time.Now().Add(12 * time.Second)
		var open atomic.Int32
		k := redialer{direct: true, dial: func(ctx context.Context, _, _ string) (net.Conn, error) {
			if time.Now().After(back) {
				conn, _ := net.Pipe()
				return conn, nil
			}
			defer open.Add(-1)
			if n := open.Add(1); n > maxTries+2 {
				t.Errorf("%d tries are open", n)
			}
			<-ctx.Done()
			return nil, ctx.Err()
		}}
		ctx, cancel := context.WithTimeout(t.Context(), defaultConnectTimeout)
		defer cancel()
		if _, err := k.connect(ctx, "lab.example:22"); err != nil || time.Since(back) > redialPeriod {
			t.Errorf("connected %v after the host was back: %v", time.Since(back), err)
		}
	})
}
