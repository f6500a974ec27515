package probes

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"
)

// auditEvery is the least time between two audits of earlier writes.
const auditEvery = time.Second

// numberStore is a connection to a database that keeps a set of numbers.
type numberStore interface {
	add(number int64) error
	// count and list are of the numbers from one to another.
	count(from, to int64) (int, error)
	list(from, to int64) ([]int64, error)
}

// writeLog writes a new number with each sample and reads it back, and now and
// then checks that all that were acknowledged are still there.
type writeLog struct {
	// id keeps this run's numbers from any other's.
	id string

	mu sync.Mutex
	// writes[n] is what came of writing n. All before settled have an outcome.
	writes  []writeState
	settled int
	// The last audit found present of the numbers before audited.
	audited, present   int
	auditedAt          time.Time
	auditing           bool
	acknowledged, lost int
}

type writeState uint8

const (
	underWay writeState = iota
	unacknowledged
	acknowledged
	lost
)

func newWriteLog() *writeLog { return &writeLog{id: strings.ToLower(rand.Text()[:12])} }

// Writes counts those that were acknowledged, and those of them that went missing.
func (w *writeLog) Writes() (acknowledged, lost int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.acknowledged, w.lost
}

func (w *writeLog) writeAndRead(store numberStore) error {
	w.mu.Lock()
	number := int64(len(w.writes))
	w.writes = append(w.writes, underWay)
	w.mu.Unlock()

	err := store.add(number)

	w.mu.Lock()
	if w.writes[number] = unacknowledged; err == nil {
		w.writes[number], w.acknowledged = acknowledged, w.acknowledged+1
	}
	for w.settled < len(w.writes) && w.writes[w.settled] != underWay {
		w.settled++
	}
	w.mu.Unlock()
	if err != nil {
		return err
	}
	if found, err := store.count(number, number); err != nil || found == 0 {
		return cmp.Or(err, errors.New("a write was acknowledged, but could not be read back"))
	}
	return nil
}

// audit lists the numbers only if their count is not plainly right. Its failure
// says nothing, and the next makes up for it.
func (w *writeLog) audit(store numberStore) error {
	w.mu.Lock()
	until, expected := w.settled, w.present+w.settled-w.audited
	doubtful := slices.Contains(w.writes[w.audited:until], unacknowledged)
	w.mu.Unlock()

	found, err := store.count(0, int64(until)-1)
	var numbers []int64
	listed := err == nil && (found != expected || doubtful)
	if listed {
		numbers, err = store.list(0, int64(until)-1)
		found = len(numbers)
	}
	if err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.audited, w.present = until, found
	slices.Sort(numbers)
	for n := 0; listed && n < until; n++ {
		if _, there := slices.BinarySearch(numbers, int64(n)); !there && w.writes[n] == acknowledged {
			w.writes[n], w.lost = lost, w.lost+1
		}
	}
	return nil
}

// connector connects to the database for as long as use takes.
type connector func(ctx context.Context, use func(numberStore) error) error

// prober writes with each sample. The audits have connections of their own, so that
// they slow no sample, and each follows a write, so that it meets the copy that
// takes them and not one that lags.
func (w *writeLog) prober(env *environment, limit time.Duration, connect connector, clear func(context.Context)) prober {
	const auditTimeout, clearTimeout = 10 * time.Second, 2 * time.Second
	life, end := context.WithCancel(context.Background())
	var audits sync.WaitGroup
	env.writes = w
	env.closers = append(env.closers, end, audits.Wait, func() {
		if w.settled > 0 {
			ctx, cancel := context.WithTimeout(context.Background(), clearTimeout)
			defer cancel()
			clear(ctx)
		}
	})
	audit := func() {
		ctx, cancel := context.WithTimeout(life, auditTimeout)
		defer cancel()
		_ = connect(ctx, func(store numberStore) error {
			if err := w.writeAndRead(store); err != nil {
				return err
			}
			return w.audit(store)
		})
		w.mu.Lock()
		defer w.mu.Unlock()
		w.auditing, w.auditedAt = false, time.Now()
	}
	return env.within(limit, func(ctx context.Context) error {
		err := connect(ctx, w.writeAndRead)
		w.mu.Lock()
		defer w.mu.Unlock()
		if err == nil && !w.auditing && time.Since(w.auditedAt) >= auditEvery {
			w.auditing = true
			audits.Go(audit)
		}
		return err
	})
}
