package probes

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"io"
	"log"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/neterr"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/watchdog"
	"github.com/nines/nines/monitor"
)

const (
	maxSenders    = 10_000
	maxSenderName = 200
)

// Heartbeat is up while enough senders call in: each requests /ITS_NAME once a
// period, with the header "Authorization: Bearer TOKEN".
//
// A sender is up from its first beat until half a period after its last, which
// is where it died on average. So the time-out delays the news of a death, but
// does not shorten the outage.
type Heartbeat struct {
	Listen  secret.Text   `yaml:"listen,required" doc:"The [host:]port to listen on. With no host, loopback."`
	Token   secret.Text   `yaml:"token,required" doc:"The bearer token that senders must give."`
	AtLeast int           `yaml:"atleast" doc:"How many senders must be heard; by default all of senders, or 1."`
	Senders int           `yaml:"senders" doc:"How many senders there are at full capacity."`
	Period  time.Duration `yaml:"period" doc:"How often each sender calls; 1s by default."`
	Timing  `yaml:",inline"`
}

func (p *Heartbeat) String() string { return "heartbeat on " + p.Listen.String() }

func (p *Heartbeat) period() time.Duration { return cmp.Or(p.Period, time.Second) }
func (p *Heartbeat) need() int             { return cmp.Or(p.AtLeast, p.Senders, 1) }
func (p *Heartbeat) full() int             { return cmp.Or(p.Senders, p.need()) }

// HasCapacity reports whether the senders are counted.
func (p *Heartbeat) HasCapacity() bool { return p.Senders > 0 }

// DefaultTiming waits for three periods.
func (p *Heartbeat) DefaultTiming() Timing { return Timing{Timeout: 3 * p.period()} }

// Validate checks the keys that are written out.
func (p *Heartbeat) Validate() error {
	switch err := cmp.Or(checkTime("period", p.Period), checkTiming(p.Timing)); {
	case err != nil:
		return err
	case p.AtLeast < 0 || p.Senders < 0 || p.full() > maxSenders:
		return fmt.Errorf("atleast and senders must be from 1 to %d", maxSenders)
	case p.need() > p.full():
		return fmt.Errorf("atleast is %d, but there are only %d senders", p.AtLeast, p.Senders)
	case timeoutOf(p) <= p.period():
		return fmt.Errorf("timeout is %v; it must be longer than the period of %v", p.Timeout, p.period())
	}
	return cmp.Or(needKey("listen", p.Listen), checkKey("listen", p.Listen, parseListen), needKey("token", p.Token))
}

func parseListen(text string) (string, error) {
	if !strings.Contains(text, ":") {
		text = ":" + text
	}
	if strings.HasPrefix(text, ":") {
		text = "127.0.0.1" + text
	}
	return parseAddress(text)
}

// Open implements monitor.Opener.
func (p *Heartbeat) Open(ctx context.Context) (monitor.Probe, error) { return open(ctx, p.open) }

// Probe implements monitor.Probe.
func (p *Heartbeat) Probe(ctx context.Context) error { return once(ctx, p) }

func (p *Heartbeat) open(env *environment) (prober, error) {
	k := keys{secrets: env.secrets}
	address, token := readKey(&k, "listen", p.Listen, parseListen), readKey(&k, "token", p.Token, parseHeader)
	if k.err != nil {
		return nil, k.err
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, neterr.Bare(err)
	}
	heard := newSenders(p, token, env.clock)
	server := &http.Server{
		Handler: heard, ErrorLog: log.New(io.Discard, "", 0), MaxHeaderBytes: 8 << 10,
		ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: 2 * heard.silence,
	}
	var serving sync.WaitGroup
	serving.Go(func() {
		err := server.Serve(listener)
		heard.mu.Lock()
		defer heard.mu.Unlock()
		heard.failure = fmt.Errorf("the listener failed: %w", neterr.Bare(err))
	})
	env.closers = append(env.closers, func() { _ = server.Close() }, serving.Wait)
	return heard.sample, nil
}

// beat is a sender's call. Times are on the watchdog's clock, so that a stall of
// ours is not taken for the sender's silence.
type beat struct {
	at time.Duration
	// followed is closed by a next beat that comes in time.
	followed chan struct{}
}

// senders is the senders that have been heard.
type senders struct {
	spec            *Heartbeat
	token           [sha256.Size]byte
	clock           *watchdog.Clock
	opened, silence time.Duration
	// complete is closed once every sender has been heard.
	complete chan struct{}

	mu      sync.Mutex
	last    map[string]beat
	refused int
	failure error
}

func newSenders(spec *Heartbeat, token string, clock *watchdog.Clock) *senders {
	return &senders{
		spec: spec, token: sha256.Sum256([]byte("Bearer " + token)), clock: clock,
		opened: clock.Now().Awake, silence: timeoutOf(spec),
		complete: make(chan struct{}), last: map[string]beat{},
	}
}

func (r *senders) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	given := sha256.Sum256([]byte(request.Header.Get("Authorization")))
	switch name := strings.Trim(request.URL.Path, "/"); {
	case subtle.ConstantTimeCompare(given[:], r.token[:]) != 1:
		r.mu.Lock()
		r.refused++
		r.mu.Unlock()
		http.Error(w, "send the header Authorization: Bearer TOKEN", http.StatusUnauthorized)
	case name == "" || len(name) > maxSenderName:
		http.Error(w, "request /NAME, with a name of up to 200 bytes", http.StatusBadRequest)
	case !r.hear(name):
		http.Error(w, "too many senders", http.StatusTooManyRequests)
	default:
		w.WriteHeader(http.StatusNoContent)
	}
}

func (r *senders) hear(name string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.clock.Now().Awake
	before, known := r.last[name]
	if !known && len(r.last) >= maxSenders {
		return false
	}
	if known && now-before.at <= r.silence {
		close(before.followed)
	}
	r.last[name] = beat{now, make(chan struct{})}
	if len(r.last) >= r.spec.full() && !closed(r.complete) {
		close(r.complete)
	}
	return true
}

// sample counts the senders that are alive now. That of a sender whose last beat
// is over half a period old is settled by its next beat, or by its silence.
func (r *senders) sample(ctx context.Context) monitor.Sample {
	fresh := r.spec.period() / 2
	if !closed(r.complete) && r.clock.Now().Awake < r.opened+r.silence {
		// A new listener needs time to hear everyone, and has none left to wait again.
		r.await(ctx, r.complete, r.opened+r.silence)
		fresh = r.silence
	}
	r.mu.Lock()
	now := r.clock.Now().Awake
	maps.DeleteFunc(r.last, func(_ string, last beat) bool { return now-last.at > r.silence })
	beats, refused, failure := slices.Collect(maps.Values(r.last)), r.refused, r.failure
	r.mu.Unlock()
	if failure != nil {
		return unknown(failure)
	}
	alive := 0
	for _, last := range beats {
		if alive < r.spec.full() && (now-last.at <= fresh || r.await(ctx, last.followed, last.at+r.silence)) {
			alive++
		}
	}
	found := monitor.Sample{State: history.Up, Capacity: float64(alive) / float64(r.spec.full())}
	if alive < r.spec.need() {
		found.State, found.Cause = history.Down, fmt.Errorf("%d senders are heard, and it needs %d", alive, r.spec.need())
		if refused > 0 {
			found.Cause = fmt.Errorf("%w; %d calls had a wrong token", found.Cause, refused)
		}
	}
	return found
}

// await reports whether event is closed by a deadline on the watchdog's clock.
func (r *senders) await(ctx context.Context, event <-chan struct{}, deadline time.Duration) bool {
	if !closed(event) && r.clock.Now().Awake < deadline {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer r.clock.AfterAwake(deadline, cancel)()
		select {
		case <-event:
		case <-ctx.Done():
		}
	}
	return closed(event)
}

func closed(event <-chan struct{}) bool {
	select {
	case <-event:
		return true
	default:
		return false
	}
}
