package store

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/nines/nines/history"
)

const (
	// commitEvery leaves a slow disk room to lose under a second to SIGKILL.
	commitEvery = 250 * time.Millisecond
	// closeTimeout keeps a hung disk from holding up the end of a run.
	closeTimeout = 30 * time.Second
	// stallAfter is the longest silence between two marks that is not a gap.
	stallAfter = 2 * time.Second
)

// Store is the open run.db of a run. It is safe for concurrent use. Only Journal
// and Close wait for the disk: all else goes to memory, to be committed within
// a quarter of a second, so a full or hung disk never holds up a repair.
type Store struct {
	db   *bolt.DB
	path string
	// Only the committer uses these. file is run.db as it was after the last commit.
	// Once that is damaged, bbolt may hold its own lock for ever, and is left alone.
	undo    journalFile
	file    os.FileInfo
	damaged error

	wake    chan struct{} // asks for a commit
	closing chan struct{}
	failed  chan struct{}
	workers sync.WaitGroup
	close   func() error

	mu       sync.Mutex
	run      *ledger
	origin   time.Time // zero unless observing
	drift    time.Duration
	evidence map[string]time.Duration
	work     backlog
	closed   bool
	err      error
}

func newStore(db *bolt.DB, path string, run *ledger) *Store {
	s := &Store{
		db: db, path: path, run: run, evidence: map[string]time.Duration{},
		wake: make(chan struct{}, 1), closing: make(chan struct{}), failed: make(chan struct{}),
	}
	s.undo = journalFile{path: filepath.Join(filepath.Dir(path), JournalName), meta: run.meta, pending: maps.Clone(run.journal)}
	s.file, _ = os.Stat(path) // the first commit reports a file that has gone
	s.close = sync.OnceValue(s.shut)
	// Marking is apart from committing, lest a slow disk look like a stall.
	s.workers.Go(s.keepMarking)
	s.workers.Go(s.keepCommitting)
	return s
}

// Begin starts the observation and its liveness marks. It returns the instant
// of run time 0, for time.Since, and the run time now: 0 for a new run.
//
// For a resumed run, run time has gone on with the wall clock. The time since
// the last mark becomes a gap, and every state is unknown until recorded again.
func (s *Store) Begin() (origin time.Time, from time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now, run := time.Now(), s.run
	if run.meta.Start.IsZero() {
		run.meta.Start = now.Round(0).UTC()
	} else {
		from = max(run.length, now.Sub(run.meta.Start))
		run.forgetAll(run.length)
		run.gap(history.Span{From: run.length, To: from})
	}
	run.meta.Ending, run.meta.Reason = "", ""
	run.length, s.origin, s.drift, s.work.meta = from, now.Add(-from), 0, true
	s.askForCommit()
	return s.origin, from
}

// End fixes the observation's length at now and says how the run ended. Call it
// before stopping the monitor and making the last repairs. Events and the
// journal are still kept afterwards. A second call changes only the ending.
func (s *Store) End(ending Ending, reason string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.advance()
	s.origin = time.Time{}
	clear(s.evidence)
	s.run.meta.Ending, s.run.meta.Reason, s.work.meta = ending, reason, true
	s.askForCommit()
}

// Note adds a warning to Meta.Notes, unless it is there already.
func (s *Store) Note(note string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.note(note)
}

func (s *Store) note(note string) {
	if !slices.Contains(s.run.meta.Notes, note) {
		s.run.meta.Notes, s.work.meta = append(s.run.meta.Notes, note), true
	}
}

// RecordComponent records a component's own state from a run time on. As with
// all the Record methods, each name's times must come in order, and repeating
// the current state costs nothing.
func (s *Store) RecordComponent(name string, at time.Duration, state history.State) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.run.change(tagComponent, name, at, state)
}

// RecordService records a service's state from a run time on.
func (s *Store) RecordService(name string, at time.Duration, state history.State) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.run.change(tagService, name, at, state)
}

// RecordPoint records a step of a numeric series.
func (s *Store) RecordPoint(name, quantity string, point history.Point) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.run.point(seriesKey{name, quantity}, point)
}

// RecordEvent records what came of a planned action.
func (s *Store) RecordEvent(event history.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.run.events = append(s.run.events, event)
	s.run.unwritten = appendEvent(s.run.unwritten, event)
}

// RecordEvidence says that a service's timeline is final up to a run time. If
// the run is killed while its probes hang, the time after that is unknown
// instead of being taken for the last state seen.
func (s *Store) RecordEvidence(service string, until time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.origin.IsZero() {
		s.evidence[service] = until
	}
}

// Journal puts a fault on disk, in place of its component's earlier entry. The
// fault may be sent only if it returns nil. After an error the entry may still
// be pending: Settle it if no earlier fault is in place. Concurrent calls share
// one commit.
func (s *Store) Journal(ctx context.Context, entry history.Entry) error {
	if entry.Component == "" || len(entry.Component) > bolt.MaxKeySize {
		return fmt.Errorf("a journal entry needs a component's name of 1 to %d bytes", bolt.MaxKeySize)
	}
	entry.Undo = slices.Clone(entry.Undo)
	done := make(chan error, 1)
	s.mu.Lock()
	if s.closed {
		s.mu.Unlock()
		return fmt.Errorf("%s is closed", s.path)
	}
	s.advance()
	s.run.journal[entry.Component] = entry
	s.work.journal = append(s.work.journal, entry.Component)
	s.work.waiting = append(s.work.waiting, done)
	s.askForCommit()
	s.mu.Unlock()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Settle takes a component out of the journal, after a verified repair. It does
// not wait for the disk: if it is lost, an idempotent undo runs once more.
func (s *Store) Settle(component string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, pending := s.run.journal[component]; pending {
		delete(s.run.journal, component)
		s.work.journal = append(s.work.journal, component)
	}
}

// Snapshot returns the run as it stands, with what is not yet committed. It
// also works after Close.
func (s *Store) Snapshot() *Snapshot {
	s.mu.Lock()
	s.advance()
	run := s.run.clone()
	s.mu.Unlock()
	return run.snapshot()
}

// Failed is closed when a commit first fails, as on a full disk. What was
// committed stays readable, and the rest is tried again until Close.
func (s *Store) Failed() <-chan struct{} { return s.failed }

// Err returns the error that closed Failed, or nil.
func (s *Store) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// Close commits what is left and releases the file. It returns nil only if all
// that was recorded is on disk. It may be called again.
func (s *Store) Close() error { return s.close() }

func (s *Store) shut() error {
	s.mu.Lock()
	s.advance()
	s.closed, s.origin = true, time.Time{}
	s.mu.Unlock()
	close(s.closing)
	closed := make(chan error, 1)
	go func() { closed <- s.commitAndClose() }()
	select {
	case err := <-closed:
		return err
	case <-time.After(closeTimeout):
		return fmt.Errorf("cannot write %s: its disk has not answered for %v", s.path, closeTimeout)
	}
}

func (s *Store) commitAndClose() error {
	s.workers.Wait()
	err := s.commit()
	if s.damaged != nil {
		go func() { _ = guarded(s.db.Close) }()
		return cmp.Or(err, s.Err())
	}
	if closeErr := s.db.Close(); err == nil && closeErr != nil {
		err = fmt.Errorf("closing %s: %w", s.path, closeErr)
	}
	return err
}

func (s *Store) keepMarking() {
	ticker := time.NewTicker(commitEvery)
	defer ticker.Stop()
	for {
		select {
		case <-s.closing:
			return
		case <-ticker.C:
			s.mu.Lock()
			s.advance()
			s.mu.Unlock()
			s.askForCommit()
		}
	}
}

// advance moves the liveness mark to now.
func (s *Store) advance() {
	if s.origin.IsZero() {
		return
	}
	now := time.Now()
	at := now.Sub(s.origin)
	if at-s.run.length > stallAfter {
		s.run.gap(history.Span{From: s.run.length, To: at})
	}
	// On Linux and macOS the monotonic clock stands still during a suspend.
	drift := now.Round(0).Sub(s.origin.Round(0)) - at
	if jump := drift - s.drift; jump.Abs() > stallAfter {
		s.note(fmt.Sprintf("the wall clock jumped by %v at %v into the run (a suspend, or the clock was set): "+
			"that time is not counted, and later times of day are off by as much",
			jump.Round(time.Second), at.Round(time.Second)))
	}
	s.run.length, s.drift, s.work.mark = at, drift, true
}
