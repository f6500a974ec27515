package store

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	bolt "go.etcd.io/bbolt"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/verify"
)

// edited returns the golden store after a change made through bbolt.
func edited(t *testing.T, edit func(*bolt.Tx) error) []byte {
	path := filepath.Join(folderWith(t, golden()), FileName)
	db := verify.Must(bolt.Open(path, 0o600, &bolt.Options{NoSync: true}))
	require.NoError(t, errors.Join(db.Update(edit), db.Close()))
	return verify.Must(os.ReadFile(path))
}

// bigStore returns a store whose log has a branch page, and that page's offset.
func bigStore(t *testing.T) (data []byte, branch int) {
	dir := t.TempDir()
	store := verify.Must(Create(dir, Meta{}))
	store.db.NoSync = true
	for i := range 40 {
		store.RecordEvent(history.Event{Planned: time.Duration(i), Detail: strings.Repeat("x", 1000)})
		require.NoError(t, store.Journal(t.Context(), history.Entry{Component: "web"}))
	}
	tx := verify.Must(store.db.Begin(false))
	branch, size := int(tx.Bucket([]byte(logBucket)).Root())*os.Getpagesize(), tx.Size()
	require.NoError(t, errors.Join(tx.Rollback(), store.Close()))
	return verify.Must(os.ReadFile(store.path))[:size], branch
}

func TestABadStoreIsRefusedAndLeftUntouched(t *testing.T) {
	cycle, branch := bigStore(t)
	binary.NativeEndian.PutUint64(cycle[branch+pageHeaderSize+branchChildAt:], uint64(branch/os.Getpagesize()))
	put := func(bucket, key, value string) []byte {
		return edited(t, func(tx *bolt.Tx) error { return tx.Bucket([]byte(bucket)).Put([]byte(key), []byte(value)) })
	}
	remove := func(bucket string, key []byte) []byte {
		return edited(t, func(tx *bolt.Tx) error { return tx.Bucket([]byte(bucket)).Delete(key) })
	}
	for name, c := range map[string]struct {
		data []byte
		want error
		says string
	}{
		"empty":           {nil, errDamaged, "empty"},
		"text":            {[]byte("time,name,state\n"), errForeign, ""},
		"noise":           {bytes.Repeat([]byte("noise"), 9000), errForeign, ""},
		"another's bbolt": {edited(t, func(tx *bolt.Tx) error { return tx.DeleteBucket([]byte(headBucket)) }), errForeign, ""},
		"newer":           {put(headBucket, formatKey, "3"), ErrNewer, "format 3"},
		"one page":        {golden()[:4096], errDamaged, ""},
		"truncated":       {golden()[:3*4096], errDamaged, ""},
		"zeroed":          {append(golden()[:2*4096], make([]byte, 1<<16)...), errDamaged, ""},
		"a changed name":  {bytes.ReplaceAll(golden(), []byte("\x04shop"), []byte("\x04ship")), errDamaged, "checksum"},
		"a lost commit":   {remove(logBucket, logKey(1)), errDamaged, "commit 1"},
		"a lost fault":    {remove(journalBucket, []byte("web")), errDamaged, "0 of its 1"},
		"no first meta":   {slices.Concat(make([]byte, 4096), golden()[4096:]), errDamaged, "last commit"},
		"no second meta":  {slices.Concat(golden()[:4096], make([]byte, 4096), golden()[2*4096:]), errDamaged, "last commit"},
		"a cycle":         {cycle, errDamaged, "out of place"},
	} {
		dir := folderWith(t, c.data)
		_, loading := Load(dir)
		_, opening := Open(dir)
		for _, err := range []error{loading, opening} {
			if !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) || !strings.Contains(err.Error(), dir) {
				t.Errorf("%s: got %v, want %v and %q", name, err, c.want, c.says)
			}
		}
		if _, err := Create(dir, Meta{}); !errors.Is(err, ErrExists) {
			t.Errorf("%s: Create gave %v", name, err)
		}
		if !bytes.Equal(verify.Must(os.ReadFile(filepath.Join(dir, FileName))), c.data) {
			t.Errorf("%s: the file was changed", name)
		}
	}
}

func TestAMissingStoreIsNotCreated(t *testing.T) {
	dir := t.TempDir()
	if _, err := Open(dir); !errors.Is(err, ErrNoRun) || len(verify.Must(os.ReadDir(dir))) > 0 {
		t.Errorf("got %v", err)
	}
}

func TestALockedStoreIsReportedInsteadOfAwaited(t *testing.T) {
	t.Parallel()
	store := verify.Must(Create(t.TempDir(), Meta{}))
	defer func() { require.NoError(t, store.Close()) }()
	if _, err := Load(store.path); !errors.Is(err, ErrLocked) {
		t.Errorf("got %v", err)
	}
}

// survives reports whether a damaged store is still taken. If so, it must give
// the sound one's run, both before and after a recovery has written to it.
func survives(t *testing.T, dir string, data []byte, want *Snapshot) bool {
	path := filepath.Join(dir, FileName)
	require.NoError(t, os.WriteFile(path, data, 0o600))
	got, err := Load(dir)
	if err != nil {
		return false
	}
	require.Equal(t, want, got)
	store, err := Open(dir)
	if err != nil {
		require.True(t, bytes.Equal(data, verify.Must(os.ReadFile(path))), "a refused store was changed")
		return false
	}
	store.db.NoSync = true
	store.Settle("web")
	require.NoError(t, store.Close())
	got, err = Load(dir)
	require.NoError(t, err)
	require.Equal(t, &Snapshot{Meta: want.Meta, History: want.History}, got)
	return true
}

func TestRandomDamageNeverGivesAWrongHistory(t *testing.T) {
	sound, _ := bigStore(t)
	dir := folderWith(t, sound)
	want := verify.Must(Load(dir))
	random, page := rand.New(rand.NewPCG(1, 2)), os.Getpagesize()
	refused := 0
	for range 600 {
		data := slices.Clone(sound)
		at := page*random.IntN(len(data)/page) + random.IntN(16<<random.IntN(9)) // headers most of all
		data[at] ^= 1 << random.IntN(8)
		if !survives(t, dir, data, want) {
			refused++
		}
	}
	assert.Greater(t, refused, 40, "too few of the flips hit anything")
}

func FuzzDamage(f *testing.F) {
	sound, dir := golden(), f.TempDir()
	f.Add(uint8(1), uint8(0), []byte{0xff})
	f.Add(uint8(4), uint8(31), []byte{0x40})
	f.Fuzz(func(t *testing.T, page, offset uint8, flips []byte) {
		data := slices.Clone(sound)
		hit := data[(int(page)*4096+int(offset))%len(data):]
		subtle.XORBytes(hit, hit, flips)
		survives(t, dir, data, &sampleRun)
	})
}

func TestAReaderPassesOverWhatALaterReleaseAdds(t *testing.T) {
	log := appendRecord(nil, 99, fields{}.text("new"))
	log = appendRecord(log, tagService, append(fields{}.text("shop").time(5), byte(history.Up)).text("more"))
	run := newLedger()
	require.NoError(t, run.replay(log))
	assert.Equal(t, []history.Change{{At: 5, State: history.Up}}, run.timeline(tagService, "shop").Changes, "changes")
}

func FuzzReplay(f *testing.F) {
	f.Add(appendGap(appendChange(nil, tagService, "shop", history.Change{At: 1, State: history.Down}), history.Span{From: 2, To: 3}))
	f.Add(appendEvent(appendPoint(nil, seriesKey{"shop", history.Capacity}, history.Point{At: 1, Value: 0.5, Known: true}), sampleRun.History.Events[1]))
	f.Fuzz(func(t *testing.T, log []byte) {
		run := newLedger()
		if run.length = time.Hour; run.replay(log) != nil {
			return
		}
		snapshot := run.snapshot()
		_, err := json.Marshal(snapshot.Document()) // it refuses NaN and the infinities
		require.NoError(t, err)
		h := snapshot.History
		assert.True(t, 0 <= h.Observed() && h.Observed() <= time.Hour, "observed for %v", h.Observed())
		for _, timeline := range slices.Concat(h.Components, h.Services) {
			totals := timeline.Totals(h.Window())
			assert.Equal(t, time.Hour, totals.Up+totals.Down+totals.Unknown, "the totals of %v", timeline)
		}
	})
}
