package store

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"runtime/debug"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/nines/nines/history"
)

// format is the number of the newest stored format.
const format = 2

// formatOf is the oldest format that can hold a run, so that older releases open
// all that they can judge.
func formatOf(meta Meta) int {
	if meta.Survey {
		return 2
	}
	return 1
}

const (
	headBucket    = "nines"
	journalBucket = "journal"
	logBucket     = "log"

	formatKey = "format"
	metaKey   = "meta"
	markKey   = "mark"
)

// evidenceLag is how far a service's probes may trail the mark unremarked.
const evidenceLag = 500 * time.Millisecond

// backlog is what has changed since the last commit, besides the log.
type backlog struct {
	meta, mark bool
	journal    []string // components
	waiting    []chan error
}

// batch is one commit.
type batch struct {
	meta    *Meta
	mark    mark
	log     []byte
	journal map[string]*history.Entry // nil settles
}

func (s *Store) askForCommit() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *Store) keepCommitting() {
	for {
		select {
		case <-s.closing:
			return
		case <-s.wake:
			_ = s.commit() // Failed and the waiting callers report it
		}
	}
}

func (s *Store) commit() error {
	s.mu.Lock()
	work := s.work
	if !work.meta && !work.mark && len(work.journal) == 0 && len(s.run.unwritten) == 0 {
		s.mu.Unlock()
		return nil
	}
	b := s.gather()
	s.work, s.run.unwritten = backlog{}, nil
	s.mu.Unlock()

	err := s.write(b)

	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil {
		s.run.commits = b.mark.Commits
	} else {
		err = fmt.Errorf("cannot write %s: %w", s.path, err)
		s.putBack(b)
		if s.err == nil {
			s.err = err
			close(s.failed)
		}
	}
	for _, done := range work.waiting {
		done <- err
	}
	return err
}

// write puts the journal in its own file first, so that whatever befalls run.db,
// that file knows of every fault that was sent.
func (s *Store) write(b batch) error {
	if err := s.undo.write(b.journal); err != nil && b.journals() {
		return err
	}
	// bbolt would go on writing to a file that was deleted or cut short.
	if now, err := os.Stat(s.path); s.damaged == nil && (errors.Is(err, fs.ErrNotExist) || err == nil && s.file != nil && (!os.SameFile(now, s.file) || now.Size() < s.file.Size())) {
		s.damaged = damage("it was removed, replaced or cut short during the run")
	}
	if s.damaged != nil {
		return s.damaged
	}
	err := guarded(func() error { return s.db.Update(b.write) })
	if errors.Is(err, errDamaged) {
		s.damaged = err
	} else if now, err := os.Stat(s.path); err == nil && (s.file == nil || os.SameFile(now, s.file) && now.Size() > s.file.Size()) {
		s.file = now
	}
	return err
}

// journals reports that the batch has a new entry. To lose the settling of one
// costs only a repair that finds nothing to do.
func (b batch) journals() bool {
	for _, entry := range b.journal {
		if entry != nil {
			return true
		}
	}
	return false
}

func (s *Store) gather() batch {
	b := batch{
		mark: mark{Length: s.run.length, Commits: s.run.commits, Pending: len(s.run.journal), Evidence: map[string]time.Duration{}},
		log:  s.run.unwritten, journal: map[string]*history.Entry{},
	}
	if len(b.log) > 0 {
		b.mark.Commits++
	}
	if s.work.meta {
		b.meta = new(s.run.meta)
	}
	for service, until := range s.evidence {
		if s.run.length-until > evidenceLag {
			b.mark.Evidence[service] = until
		}
	}
	for _, component := range s.work.journal {
		b.journal[component] = nil
		if entry, pending := s.run.journal[component]; pending {
			b.journal[component] = &entry
		}
	}
	return b
}

// putBack leaves a failed commit's work to the next.
func (s *Store) putBack(b batch) {
	s.run.unwritten = append(b.log, s.run.unwritten...)
	s.work.meta, s.work.mark = s.work.meta || b.meta != nil, true
	for component := range b.journal {
		s.work.journal = append(s.work.journal, component)
	}
}

func (b batch) write(tx *bolt.Tx) error {
	head, journal := tx.Bucket([]byte(headBucket)), tx.Bucket([]byte(journalBucket))
	errs := []error{putJSON(head, markKey, b.mark)}
	if b.meta != nil {
		errs = append(errs, putJSON(head, metaKey, b.meta))
	}
	for component, entry := range b.journal {
		if entry == nil {
			errs = append(errs, journal.Delete([]byte(component)))
		} else {
			errs = append(errs, putJSON(journal, component, entry))
		}
	}
	if len(b.log) > 0 {
		log := tx.Bucket([]byte(logBucket))
		log.FillPercent = 1 // keys only rise, so full pages never split again
		errs = append(errs, log.Put(logKey(b.mark.Commits), seal(b.log)))
	}
	return errors.Join(errs...)
}

func logKey(commit uint64) []byte { return binary.BigEndian.AppendUint64(nil, commit) }

func putJSON[T any](bucket *bolt.Bucket, key string, value T) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return bucket.Put([]byte(key), seal(data))
}

func checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

func seal(data []byte) []byte { return binary.BigEndian.AppendUint32(data, checksum(data)) }

func unseal(value []byte) ([]byte, error) {
	end := len(value) - crc32.Size
	if end < 0 {
		return nil, errors.New("it is missing")
	}
	if checksum(value[:end]) != binary.BigEndian.Uint32(value[end:]) {
		return nil, errors.New("its checksum is wrong")
	}
	return value[:end], nil
}

// guarded turns bbolt's answers to a bad file, a panic or a fault in its memory
// map, into an error.
func guarded(use func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = damage("a page cannot be read: %v", cause)
		}
	}()
	return use()
}
