// Package shard keeps the shards of a study in a folder, and hands them to a
// cluster's own scheduler.
package shard

import (
	"bytes"
	"crypto/sha256"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/outfile"
)

// MaxShards limits the shards of a study.
const MaxShards = 10_000

const (
	studyFile = "study.json"
	extension = ".shard"
)

// Study is a command line that is split into shards.
type Study struct {
	Dir    string   `json:"-"`
	Args   []string `json:"args"`
	Shards int      `json:"shards"`
	// Fingerprint covers the release, the model's files and the flags that bear on the result.
	Fingerprint string `json:"fingerprint"`
}

// file is what one shard found. It is stored after its own SHA-256.
type file struct {
	Fingerprint   string
	Shard, Shards int
	Solutions     map[batch.Key]batch.Record
}

// Open reads the study in a folder.
func Open(dir string) (Study, error) {
	s, at := Study{Dir: dir}, source.Pos{File: filepath.Join(dir, studyFile)}
	text, err := os.ReadFile(at.File)
	if err == nil {
		err = json.Unmarshal(text, &s)
	}
	if err == nil && (s.Shards < 1 || s.Shards > MaxShards || len(s.Args) == 0) {
		err = errors.New("it names no command, or no number of shards")
	}
	if err != nil {
		return s, at.Errorf("this is not a folder of shards: %w", err)
	}
	return s, nil
}

// Create makes the study's folder, unless it is there. One that holds another study is refused.
func (s Study) Create() error {
	other, err := Open(s.Dir)
	switch {
	case err == nil && (other.Fingerprint != s.Fingerprint || other.Shards != s.Shards):
		return source.Pos{File: s.Dir}.Errorf("this holds the shards of another study, model or release; give --out a new folder")
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	if err := os.MkdirAll(s.Dir, 0o777); err != nil {
		return err
	}
	return outfile.Replace(filepath.Join(s.Dir, studyFile), func(w io.Writer) error { return json.NewEncoder(w).Encode(s) })
}

// Path returns where a shard is kept.
func (s Study) Path(shard int) string {
	return filepath.Join(s.Dir, fmt.Sprintf("%d-of-%d%s", shard, s.Shards, extension))
}

// Save stores a shard, whole or not at all.
func (s Study) Save(records *batch.Records) error {
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(file{s.Fingerprint, records.Shard, s.Shards, records.Solutions}); err != nil {
		return err
	}
	sum := sha256.Sum256(encoded.Bytes())
	return outfile.Replace(s.Path(records.Shard), func(w io.Writer) error {
		_, err := w.Write(append(sum[:], encoded.Bytes()...))
		return err
	})
}

func (s Study) read(path string) (f file, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return f, err
	}
	if len(data) < sha256.Size || sha256.Sum256(data[sha256.Size:]) != [sha256.Size]byte(data) {
		return f, errors.New("it is damaged")
	}
	if err = gob.NewDecoder(bytes.NewReader(data[sha256.Size:])).Decode(&f); err == nil && (f.Fingerprint != s.Fingerprint || f.Shards != s.Shards) {
		err = errors.New("it belongs to another study")
	}
	return f, err
}

// Has reports whether a shard is done.
func (s Study) Has(shard int) bool {
	f, err := s.read(s.Path(shard))
	return err == nil && f.Shard == shard
}

// Collect reads all the shards, whatever their files' names. It lists those that are
// missing, and warns of each file that is repeated or cannot be used.
func (s Study) Collect() (records *batch.Records, missing []int, warnings []string, err error) {
	entries, err := os.ReadDir(s.Dir)
	records, found := &batch.Records{Solutions: map[batch.Key]batch.Record{}}, map[int]string{}
	for _, entry := range entries {
		path := filepath.Join(s.Dir, entry.Name())
		if filepath.Ext(path) != extension {
			continue
		}
		switch f, err := s.read(path); {
		case err != nil:
			warnings = append(warnings, fmt.Sprintf("%s is left out: %v", path, err))
		case found[f.Shard] != "":
			warnings = append(warnings, fmt.Sprintf("%s is left out: it repeats shard %d, in %s", path, f.Shard, found[f.Shard]))
		default:
			found[f.Shard] = path
			maps.Copy(records.Solutions, f.Solutions)
		}
	}
	for shard := 1; shard <= s.Shards; shard++ {
		if found[shard] == "" {
			missing = append(missing, shard)
		}
	}
	return records, missing, warnings, err
}

// List writes rising numbers as Slurm does, such as "1-3,7".
func List(shards []int) string {
	var parts []string
	for first, i := 0, 0; i < len(shards); i++ {
		if i+1 < len(shards) && shards[i+1] == shards[i]+1 {
			continue
		}
		part := strconv.Itoa(shards[first])
		if i > first {
			part += "-" + strconv.Itoa(shards[i])
		}
		parts, first = append(parts, part), i+1
	}
	return strings.Join(parts, ",")
}
