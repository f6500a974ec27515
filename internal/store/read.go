package store

import (
	"encoding/json"
	"fmt"
	"os"
	"strconv"

	bolt "go.etcd.io/bbolt"

	"github.com/nines/nines/history"
)

// read checks a whole store and returns its run.
func read(tx *bolt.Tx, file *os.File, forWriting bool) (*ledger, error) {
	pages, err := checkPages(tx, file)
	if err != nil {
		return nil, err
	}
	head := tx.Bucket([]byte(headBucket))
	if err := checkFormat(head); err != nil {
		return nil, err
	}
	if forWriting {
		if err := pages.checkFreeList(); err != nil {
			return nil, err
		}
	}
	run := newLedger()
	var last mark
	if err := getJSON(head.Get([]byte(metaKey)), "the run's description", &run.meta); err != nil {
		return nil, err
	}
	if err := getJSON(head.Get([]byte(markKey)), "the liveness mark", &last); err != nil {
		return nil, err
	}
	if err := run.readJournal(tx, last.Pending); err != nil {
		return nil, err
	}
	if err := run.readLog(tx, last.Commits); err != nil {
		return nil, err
	}
	run.length, run.commits = last.Length, last.Commits
	for service, until := range last.Evidence {
		run.forget(service, until)
	}
	return run, nil
}

func checkFormat(head *bolt.Bucket) error {
	if head == nil {
		return errForeign
	}
	stored, err := strconv.Atoi(string(head.Get([]byte(formatKey))))
	if err != nil || stored < 1 {
		return damage("it names no format")
	}
	return checkNotNewer(stored)
}

func checkNotNewer(stored int) error {
	if stored > format {
		return fmt.Errorf("%w (it has format %d, and this release reads up to %d)", ErrNewer, stored, format)
	}
	return nil
}

func getJSON[T any](value []byte, what string, into *T) error {
	data, err := unseal(value)
	if err == nil {
		err = json.Unmarshal(data, into)
	}
	if err != nil {
		return damage("%s: %v", what, err)
	}
	return nil
}

func (l *ledger) readJournal(tx *bolt.Tx, want int) error {
	err := forEach(tx, journalBucket, func(key, value []byte) error {
		var entry history.Entry
		if err := getJSON(value, "a journal entry", &entry); err != nil {
			return err
		}
		if entry.Component != string(key) {
			return damage("a journal entry is under the wrong name")
		}
		l.journal[entry.Component] = entry
		return nil
	})
	if err == nil && len(l.journal) != want {
		return damage("the journal has %d of its %d entries", len(l.journal), want)
	}
	return err
}

func (l *ledger) readLog(tx *bolt.Tx, want uint64) error {
	var commit uint64
	err := forEach(tx, logBucket, func(key, value []byte) error {
		if commit++; string(key) != string(logKey(commit)) {
			return damage("commit %d of the log is missing", commit)
		}
		records, err := unseal(value)
		if err == nil {
			err = l.replay(records)
		}
		if err != nil {
			return damage("commit %d of the log: %v", commit, err)
		}
		return nil
	})
	if err == nil && commit != want {
		return damage("the log has %d of its %d commits", commit, want)
	}
	return err
}

func forEach(tx *bolt.Tx, name string, visit func(key, value []byte) error) error {
	bucket := tx.Bucket([]byte(name))
	if bucket == nil {
		return damage("the %s is missing", name)
	}
	return bucket.ForEach(visit)
}
