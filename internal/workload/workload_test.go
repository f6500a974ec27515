package workload

import (
	"context"
	"errors"
	"math"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/testutil/verify"
)

// pool grants its slots at once, and refuses when they are taken.
type pool struct {
	Resource
	sync.Mutex
	slots   int
	holders map[int]bool
	stuck   bool
	delay   time.Duration
}

func (p *pool) Request(_ context.Context, client int) error {
	time.Sleep(p.delay)
	p.Lock()
	defer p.Unlock()
	if len(p.holders) == p.slots {
		return errors.New("no slot is free")
	}
	p.holders[client] = true
	return nil
}

func (p *pool) Release(_ context.Context, client int) error {
	p.Lock()
	defer p.Unlock()
	if p.stuck {
		return errors.New("the front end is down")
	}
	delete(p.holders, client)
	return nil
}

func (p *pool) Unsettled(context.Context) (time.Duration, error) { return 0, nil }

type memory struct {
	series    map[string]*history.Series
	journaled bool
	notes     []string
}

func (m *memory) Journal(context.Context, history.Entry) error { m.journaled = true; return nil }
func (m *memory) Settle(string)                                { m.journaled = false }
func (m *memory) Note(note string)                             { m.notes = append(m.notes, note) }
func (m *memory) RecordPoint(_, quantity string, point history.Point) {
	m.series[quantity].Set(point)
}

func TestClientsOfALossSystemFollowEngset(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const length = 20_000 * time.Second
		resource := &pool{slots: 2, holders: map[int]bool{}}
		store := &memory{series: map[string]*history.Series{history.Held: {}, history.Served: {}}}
		w := &Workload{Config: Config{
			Clients: 4, Seed: 1, Resource: resource, Notify: func(string) {},
			RequestTime: distributions.Exponential{Scale: 2}, HoldTime: distributions.Exponential{Scale: 1},
		}}
		ctx, cancel := context.WithTimeout(t.Context(), length)
		defer cancel()
		if err := w.Run(ctx, time.Now(), 0, store); err != nil {
			t.Fatal(err)
		}
		// Engset: 0, 1 and 2 are held in the proportion 1 : 4/2 : 6/4. The margin is
		// over four standard errors.
		const want = (2 + 2*1.5) / 4.5
		held, _ := store.series[history.Held].Mean(history.Span{To: length})
		served := store.series[history.Served].Points
		if rate := served[len(served)-1].Value / length.Seconds(); math.Abs(held-want) > 0.035 || math.Abs(rate-want) > 0.035 {
			t.Errorf("%v held and %v served a second, want %v of each", held, rate, want)
		}
		if len(store.notes) != 1 || !strings.Contains(store.notes[0], "no slot is free") {
			t.Errorf("the notes are %q", store.notes)
		}

		synctest.Wait()
		resource.holders[3], resource.stuck = true, true
		if err := w.ReleaseAll(t.Context(), store); err == nil || !store.journaled {
			t.Errorf("a failed release gave %v, and left the journal's entry: %v", err, store.journaled)
		}
		resource.stuck = false
		if err := w.ReleaseAll(t.Context(), store); err != nil || store.journaled || len(resource.holders) > 0 {
			t.Errorf("got %v, with %v held and the journal's entry left: %v", err, resource.holders, store.journaled)
		}
	})
}

func TestSlowRequestsAreNoted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		resource := &pool{slots: 1, holders: map[int]bool{}, delay: 3 * time.Second}
		store := &memory{series: map[string]*history.Series{history.Held: {}, history.Served: {}}}
		second := distributions.Exponential{Scale: 1}
		w := &Workload{Config: Config{Clients: 1, Resource: resource, Notify: func(string) {}, RequestTime: second, HoldTime: second}}
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if err := errors.Join(w.Run(ctx, time.Now(), 0, store), w.ReleaseAll(t.Context(), store)); err != nil || len(resource.holders) > 0 {
			t.Fatalf("got %v, with %v held", err, resource.holders)
		}
		if len(store.notes) != 1 || !strings.Contains(store.notes[0], "the request took 3.00 s") {
			t.Errorf("the notes are %q", store.notes)
		}
	})
}

// cutOff is a resource whose host does not answer.
type cutOff struct{ *pool }

func (cutOff) Release(context.Context, int) error {
	time.Sleep(15 * time.Second)
	return &remote.ConnectionError{Host: "front", Err: errors.New("no answer")}
}

func TestAHostThatIsGoneIsNotAwaitedForEachClient(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began, store := time.Now(), &memory{journaled: true}
		w := &Workload{Config: Config{Clients: 1000, Resource: cutOff{new(pool)}, Notify: func(string) {}}}
		verify.Error(t, w.ReleaseAll(t.Context(), store), "1000 of the workload's clients", "no answer")
		assert.Less(t, time.Since(began), 2*time.Minute, "in virtual time")
		assert.True(t, store.journaled)
	})
}

// buggy panics once it has granted a request.
type buggy struct{ *pool }

func (b buggy) Request(ctx context.Context, client int) error {
	_ = b.pool.Request(ctx, client)
	panic("oops")
}

func TestAClientsPanicStillEndsInReleases(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		resource := buggy{&pool{slots: 1, holders: map[int]bool{}}}
		store := &memory{series: map[string]*history.Series{history.Held: {}, history.Served: {}}}
		second := distributions.Exponential{Scale: 1}
		w := &Workload{Config: Config{Clients: 1, Resource: resource, Notify: func(string) {}, RequestTime: second, HoldTime: second}}
		if err := w.Run(t.Context(), time.Now(), 0, store); err == nil || !strings.Contains(err.Error(), "oops") {
			t.Errorf("the run gave %v, want the panic", err)
		}
		if err := w.ReleaseAll(t.Context(), store); err != nil || len(resource.holders) > 0 {
			t.Errorf("got %v, with %v held", err, resource.holders)
		}
	})
}
