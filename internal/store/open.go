package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/nines/nines/internal/input/source"
)

// FileName is the store's name in a run folder.
const FileName = "run.db"

// lockWait outlasts a killed process letting go of the file.
const lockWait = time.Second

// The reasons why a store does not open. All but ErrLocked come as a
// *source.Error. The file is never changed.
var (
	ErrExists  = errors.New("holds an earlier run, which is never overwritten; choose another folder")
	ErrNoRun   = errors.New("no run is stored here")
	ErrLocked  = errors.New("in use by another nines process")
	errDamaged = errors.New("the run store is damaged")
	errForeign = errors.New("not a nines run store")
	ErrNewer   = errors.New("written by a newer nines; upgrade to read it")
)

func damage(format string, args ...any) error {
	return fmt.Errorf("%w (%s)", errDamaged, fmt.Sprintf(format, args...))
}

// Vacant returns the ErrExists that Create would, so that a run can refuse
// before its preflight.
func Vacant(dir string) error {
	if _, err := os.Lstat(filepath.Join(dir, FileName)); err == nil {
		return source.Pos{File: dir}.Errorf("%w", ErrExists)
	}
	return nil
}

// Create makes a new store in dir, and dir if need be, private to the user. The
// file gets its name only once it is whole, so a run.db always opens.
func Create(dir string, meta Meta) (*Store, error) {
	if err := Vacant(dir); err != nil {
		return nil, err
	}
	if err := makePrivateFolder(dir); err != nil {
		return nil, fmt.Errorf("cannot make the run folder: %w", err)
	}
	path := filepath.Join(dir, FileName)
	if err := createFile(path, meta); errors.Is(err, fs.ErrExist) {
		return nil, source.Pos{File: dir}.Errorf("%w", ErrExists)
	} else if err != nil {
		return nil, fmt.Errorf("cannot create %s: %w", path, err)
	}
	return openWritable(path)
}

// makePrivateFolder also closes an empty folder that is there already. One that
// holds other files, or is shared as /tmp is, has other uses and keeps its mode.
func makePrivateFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	info, err := os.Stat(dir)
	if err != nil {
		return err
	}
	if entries, err := os.ReadDir(dir); err == nil && len(entries) == 0 && info.Mode()&fs.ModeSticky == 0 {
		_ = os.Chmod(dir, 0o700) // it may be another's; each file is private anyway
	}
	return nil
}

func createFile(path string, meta Meta) error {
	draft, err := os.CreateTemp(filepath.Dir(path), "."+FileName+"-*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(draft.Name()) }()
	if err := errors.Join(draft.Close(), initialise(draft.Name(), meta)); err != nil {
		return err
	}
	// Unlike a rename, a link cannot replace the store of a run that won a race.
	if err := os.Link(draft.Name(), path); err != nil {
		if _, absent := os.Lstat(path); absent == nil {
			return fs.ErrExist
		}
		if err := os.Rename(draft.Name(), path); err != nil { // a file system without links
			return err
		}
	}
	syncFolder(filepath.Dir(path))
	return nil
}

func syncFolder(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync() // not every system can sync a folder
		_ = dir.Close()
	}
}

func initialise(path string, meta Meta) error {
	db, err := bolt.Open(path, 0o600, &bolt.Options{Timeout: lockWait})
	if err != nil {
		return err
	}
	meta.Start = time.Time{}
	err = db.Update(func(tx *bolt.Tx) error {
		for _, name := range []string{headBucket, journalBucket, logBucket} {
			if _, err := tx.CreateBucket([]byte(name)); err != nil {
				return err
			}
		}
		head := tx.Bucket([]byte(headBucket))
		return errors.Join(head.Put([]byte(formatKey), []byte(strconv.Itoa(formatOf(meta)))), batch{meta: &meta}.write(tx))
	})
	return errors.Join(err, db.Close())
}

// Load reads a stored run without changing it. The path is a run folder or its
// run.db. While the run is going, the error is ErrLocked.
func Load(path string) (*Snapshot, error) {
	run, err := inspect(storePath(path), false)
	if err != nil {
		return nil, err
	}
	return run.snapshot(), nil
}

// Open opens a stored run to recover or resume it. It needs no free disk space.
func Open(path string) (*Store, error) {
	// bbolt may write to a file merely by opening it, so look first.
	path = storePath(path)
	if _, err := inspect(path, true); err != nil {
		return nil, err
	}
	return openWritable(path)
}

func storePath(path string) string {
	if info, err := os.Stat(path); err == nil && !info.IsDir() || err != nil && filepath.Base(path) == FileName {
		return path
	}
	return filepath.Join(path, FileName)
}

func openWritable(path string) (*Store, error) {
	db, run, err := openFile(path, bolt.Options{}, true)
	if err != nil {
		return nil, explain(path, err)
	}
	db.AllocSize = 1 << 20 // the default, 16 MB, is more than most runs need
	return newStore(db, path, run), nil
}

func inspect(path string, forWriting bool) (*ledger, error) {
	switch info, err := os.Stat(path); {
	case err != nil:
		return nil, explain(path, err)
	case !info.Mode().IsRegular():
		return nil, explain(path, errForeign)
	case info.Size() == 0:
		return nil, explain(path, damage("the file is empty"))
	}
	db, run, err := openFile(path, bolt.Options{ReadOnly: true}, forWriting)
	if err != nil {
		return nil, explain(path, err)
	}
	return run, db.Close()
}

// openFile opens and reads a store. After an error, nothing is left open.
func openFile(path string, options bolt.Options, forWriting bool) (db *bolt.DB, run *ledger, err error) {
	var file *os.File
	options.Timeout = lockWait
	options.OpenFile = func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
		file, err = os.OpenFile(name, flag&^os.O_CREATE, mode)
		return file, err
	}
	err = guarded(func() (err error) {
		if db, err = bolt.Open(path, 0o600, &options); err != nil {
			return err
		}
		return db.View(func(tx *bolt.Tx) (err error) {
			run, err = read(tx, file, forWriting)
			return err
		})
	})
	if err != nil && db != nil {
		_ = db.Close()
	} else if err != nil && file != nil {
		_ = file.Close()
	}
	return db, run, err
}

// explain words the failure to open a store.
func explain(path string, err error) error {
	at := source.Pos{File: path}
	_, system := errors.AsType[*fs.PathError](err)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return at.Errorf("%w; give the folder that was a run's --out", ErrNoRun)
	case errors.Is(err, bolterrors.ErrTimeout):
		return fmt.Errorf("%s: %w", path, ErrLocked)
	case errors.Is(err, bolterrors.ErrInvalid):
		return at.Errorf("%w, or one damaged at its start", errForeign)
	case errors.Is(err, errForeign), errors.Is(err, ErrNewer), errors.Is(err, errDamaged):
		return at.Errorf("%w", err)
	case system:
		return fmt.Errorf("cannot open the run store: %w", err)
	}
	return at.Errorf("%w", damage("%v", err))
}
