package store

import (
	"encoding/gob"
	"fmt"
	"io"
)

// Encode writes the snapshot for DecodeSnapshot. It is how a running process
// hands its run to another that bbolt's lock keeps out; it is not for storage.
func (s *Snapshot) Encode(w io.Writer) error {
	encoder := gob.NewEncoder(w)
	if err := encoder.Encode(formatOf(s.Meta)); err != nil {
		return err
	}
	return encoder.Encode(s)
}

// DecodeSnapshot reads what Snapshot.Encode wrote.
func DecodeSnapshot(r io.Reader) (*Snapshot, error) {
	decoder := gob.NewDecoder(r)
	var sent int
	var snapshot Snapshot
	err := decoder.Decode(&sent)
	if err == nil {
		err = checkNotNewer(sent)
	}
	if err == nil {
		err = decoder.Decode(&snapshot)
	}
	if err != nil {
		return nil, fmt.Errorf("reading a live run's snapshot: %w", err)
	}
	return &snapshot, nil
}
