package store

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/nines/nines/history"
)

// JournalName is the file that repeats what a recovery needs, for when run.db is
// damaged. Each line is the hexadecimal CRC-32C of a journalLine, a space and
// that line's JSON. The first has the run's Meta.
const JournalName = "undo.journal"

type journalLine struct {
	Meta    *Meta          `json:"meta,omitempty"`
	Entry   *history.Entry `json:"entry,omitempty"`
	Settled string         `json:"settled,omitempty"`
}

// journalFile appends to the file, and writes it afresh when it has grown long or
// may not be as it was left.
type journalFile struct {
	path    string
	meta    Meta
	pending map[string]history.Entry
	// size is the file's length, or 0 if that is not known. compact is its length
	// when it was last written afresh.
	size, compact int64
}

func encodeLines(lines []journalLine) (text []byte, err error) {
	for _, line := range lines {
		data, err := json.Marshal(line)
		if err != nil {
			return nil, err
		}
		text = fmt.Appendf(text, "%08x %s\n", checksum(data), data)
	}
	return text, nil
}

// write returns once the changes are on disk. A nil entry settles.
func (j *journalFile) write(changes map[string]*history.Entry) error {
	var lines []journalLine
	for component, entry := range changes {
		if entry == nil {
			delete(j.pending, component)
			lines = append(lines, journalLine{Settled: component})
		} else {
			j.pending[component] = *entry
			lines = append(lines, journalLine{Entry: entry})
		}
	}
	if len(lines) == 0 {
		return nil
	}
	const slack = 1 << 20
	if info, err := os.Stat(j.path); err != nil || j.size == 0 || info.Size() != j.size || j.size > 2*j.compact+slack {
		return j.rewrite()
	}
	written, err := writeLines(j.path, os.O_APPEND, lines)
	if j.size += written; err != nil {
		j.size = 0
	}
	return err
}

func (j *journalFile) rewrite() error {
	lines := []journalLine{{Meta: &j.meta}}
	for _, entry := range j.pending {
		lines = append(lines, journalLine{Entry: &entry})
	}
	draft := j.path + ".new"
	_ = os.Remove(draft) // a killed run may have left one
	written, err := writeLines(draft, os.O_CREATE|os.O_EXCL, lines)
	if j.size = 0; err == nil {
		err = os.Rename(draft, j.path)
	}
	if err != nil {
		_ = os.Remove(draft)
		return err
	}
	syncFolder(filepath.Dir(j.path))
	j.size, j.compact = written, written
	return nil
}

func writeLines(path string, flag int, lines []journalLine) (int64, error) {
	text, err := encodeLines(lines)
	if err != nil {
		return 0, err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|flag, 0o600)
	if err != nil {
		return 0, err
	}
	_, err = file.Write(text)
	return int64(len(text)), errors.Join(err, file.Sync(), file.Close())
}

// Journal stands in for the store of a run whose run.db cannot be read. It keeps
// the journal, and records nothing.
type Journal struct {
	// Snapshot has the run's Meta, and what was pending when it was opened.
	Snapshot *Snapshot

	mu   sync.Mutex
	file journalFile
}

// OpenJournal reads the journal beside a run's store. A last line that was cut
// short is passed over: its fault was not sent.
func OpenJournal(path string) (*Journal, error) {
	j := &Journal{file: journalFile{path: filepath.Join(filepath.Dir(storePath(path)), JournalName), pending: map[string]history.Entry{}}}
	text, err := os.ReadFile(j.file.path)
	if err != nil {
		return nil, err
	}
	lines := bytes.Split(text, []byte("\n"))
	for i, raw := range lines[:max(len(lines)-1, 1)] {
		var line journalLine
		sum, data, _ := bytes.Cut(raw, []byte(" "))
		if string(sum) != fmt.Sprintf("%08x", checksum(data)) || json.Unmarshal(data, &line) != nil || (i == 0) != (line.Meta != nil) {
			return nil, fmt.Errorf("%s:%d: the journal is damaged", j.file.path, i+1)
		}
		switch {
		case line.Meta != nil:
			j.file.meta = *line.Meta
		case line.Entry != nil:
			j.file.pending[line.Entry.Component] = *line.Entry
		default:
			delete(j.file.pending, line.Settled)
		}
	}
	j.Snapshot = &Snapshot{Meta: j.file.meta, Pending: (&ledger{journal: j.file.pending}).pending()}
	return j, nil
}

// Journal is as Store.Journal.
func (j *Journal) Journal(_ context.Context, entry history.Entry) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.file.write(map[string]*history.Entry{entry.Component: &entry})
}

// Settle is as Store.Settle.
func (j *Journal) Settle(component string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	_ = j.file.write(map[string]*history.Entry{component: nil}) // if it is lost, an idempotent undo runs once more
}

// RecordComponent does nothing.
func (*Journal) RecordComponent(string, time.Duration, history.State) {}

// RecordEvent does nothing.
func (*Journal) RecordEvent(history.Event) {}

// RecordPoint does nothing.
func (*Journal) RecordPoint(string, string, history.Point) {}

// Note does nothing.
func (*Journal) Note(string) {}

// Close does nothing: every change is on disk already.
func (*Journal) Close() error { return nil }
