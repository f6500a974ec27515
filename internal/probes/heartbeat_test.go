package probes

import (
	"context"
	"math"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/monitor"
)

// scripted is a heartbeat probe with no listener, whose senders call once a
// second except at the seconds that they skip.
type scripted struct {
	Heartbeat
	skips map[string]func(second int) bool
}

func (s *scripted) Open(ctx context.Context) (monitor.Probe, error) { return open(ctx, s.open) }

func (s *scripted) open(env *environment) (prober, error) {
	heard := newSenders(&s.Heartbeat, "token", env.clock)
	ctx, stop := context.WithCancel(context.Background())
	env.closers = append(env.closers, stop)
	go func() {
		for second := 0; ctx.Err() == nil; second++ {
			for name, skip := range s.skips {
				if !skip(second) {
					heard.hear(name)
				}
			}
			select {
			case <-time.After(sec):
			case <-ctx.Done():
			}
		}
	}()
	return heard.sample, nil
}

// record monitors a service for a length of virtual time.
func record(t *testing.T, length time.Duration, service monitor.Service) (seen *history.History) {
	synctest.Test(t, func(t *testing.T) {
		m := verify.Must(monitor.New(context.Background(), monitor.Config{Services: []monitor.Service{service}}))
		defer m.Close()
		ctx, cancel := context.WithTimeout(t.Context(), length)
		defer cancel()
		seen = m.Observe(ctx)
	})
	return seen
}

func TestASenderDiesHalfAPeriodAfterItsLastBeat(t *testing.T) {
	silent := func(from, to int) func(int) bool {
		return func(second int) bool { return from <= second && second < to }
	}
	r := record(t, 30*sec+400*ms, one(&scripted{
		Heartbeat{Listen: plain("9000"), Token: plain("token"), Senders: 3, AtLeast: 2, Timing: Timing{Interval: 100 * ms}},
		map[string]func(int) bool{"vm1": silent(5, 20), "vm2": silent(10, 15), "loses one beat": silent(22, 23)},
	}))
	changes := r.Services[0].Changes
	require.Len(t, changes, 3)
	assert.Equal(t, history.Change{State: history.Up}, changes[0])
	assert.Equal(t, history.Down, changes[1].State)
	assert.InDelta(t, 9.5, changes[1].At.Seconds(), 0.06)
	assert.InDelta(t, 15, changes[2].At.Seconds(), 0.06)
	if mean, _ := r.Series[0].Mean(history.Span{To: 30 * sec}); math.Abs(mean-(1-(15.5+5.5)/90)) > 0.003 {
		t.Errorf("capacity %v", mean)
	}
}

func TestASenderThatNeverCallsDoesNotTakeTheOthersDown(t *testing.T) {
	r := record(t, 10*sec+400*ms, one(&scripted{
		Heartbeat{Listen: plain("9000"), Token: plain("token"), Senders: 2, AtLeast: 1, Timing: Timing{Interval: 100 * ms, Timeout: 2700 * ms}},
		map[string]func(int) bool{"vm1": func(int) bool { return false }},
	}))
	assert.Equal(t, []history.Change{{State: history.Up}}, r.Services[0].Changes)
}

func TestHeartbeatListener(t *testing.T) {
	address := peers.FreeAddress(t)
	_, port, _ := net.SplitHostPort(address)
	probe := &Heartbeat{Listen: plain(port), Token: plain("s3cret"), Senders: 2, Period: time.Minute, Timing: Timing{Interval: sec}}
	sample := sampler(t, nil, probe)
	for _, c := range []struct {
		path, token string
		want        int
	}{{"/vm1", "", 401}, {"/vm1", "wrong", 401}, {"/", "s3cret", 400}, {"/vm1", "s3cret", 204}, {"/vm2", "s3cret", 204}} {
		request := verify.Must(http.NewRequest(http.MethodPost, "http://"+address+c.path, nil))
		request.Header.Set("Authorization", "Bearer "+c.token)
		response := verify.Must(new(http.Transport).RoundTrip(request))
		if _ = response.Body.Close(); response.StatusCode != c.want {
			t.Errorf("%+v: status %d", c, response.StatusCode)
		}
	}
	if r := sample(); r.State != history.Up || r.Capacity != 1 {
		t.Errorf("with both senders heard: %+v", r)
	}
	if _, err := monitor.New(context.Background(), monitor.Config{Services: []monitor.Service{one(probe)}}); err == nil || !strings.Contains(err.Error(), "heartbeat on "+port) {
		t.Errorf("a second listener on the port: %v", err)
	}
	quiet := &Heartbeat{Listen: plain(peers.FreeAddress(t)), Token: plain("t"), Period: 10 * ms}
	expectOutcomes(t, nil, map[string]outcome{"nobody calls": {quiet, "down: 0 senders are heard, and it needs 1"}})
}

func TestAListenerBindsToLoopbackUnlessTold(t *testing.T) {
	for listen, want := range map[string]string{"9000": "127.0.0.1:9000", ":9000": "127.0.0.1:9000", "0.0.0.0:9000": "0.0.0.0:9000"} {
		if got, err := parseListen(listen); got != want || err != nil {
			t.Errorf("%s: %s, %v", listen, got, err)
		}
	}
}
