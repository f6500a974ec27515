package store

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/verify"
)

// sampleRun uses every part of the format. It is what testdata/format1.db.gz
// holds, so it must never change.
var sampleRun = Snapshot{
	Meta: Meta{
		RunID: "r1", Scenario: []byte("version: 1\n"), ScenarioPath: "/srv/shop.yaml",
		Files: map[string][]byte{"times.csv": []byte("1\n2\n")}, Sets: []string{"n=2"}, Seed: 1<<64 - 1,
		Version: "v0.1.0", Start: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC), Duration: time.Minute,
		UntilVerdict: true, RareDefect: 0.05, Ending: Stopped, Reason: "a guard failed", Notes: []string{"a note"},
	},
	History: history.History{
		Start: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC), Length: 10 * sec,
		Components: []history.Timeline{{Name: "web", Changes: []history.Change{{At: 0, State: history.Up}, {At: sec, State: history.Down}, {At: 4 * sec, State: history.Unknown}, {At: 7 * sec, State: history.Down}}}},
		Services: []history.Timeline{
			{Name: "=never seen", Changes: nil},
			{Name: "shop", Changes: []history.Change{{At: 0, State: history.Up}, {At: 1500 * time.Millisecond, State: history.Down}, {At: 4 * sec, State: history.Unknown}, {At: 8 * sec, State: history.Up}}},
		},
		Series: []history.Series{{Name: "shop", Quantity: history.Capacity, Points: []history.Point{{At: 0, Value: 1, Known: true}, {At: sec, Value: 0.5, Known: true}, {At: 4 * sec, Value: 0, Known: false}}}},
		Events: []history.Event{{Component: "web", Action: history.Fail, Planned: sec, Sent: sec + 1, Confirmed: sec + 2, Outcome: history.Done, Detail: ""}, {Component: "web", Action: history.Repair, Planned: 9 * sec, Sent: 11 * sec, Confirmed: 0, Outcome: history.Failed, Detail: "exit status 1"}},
		Gaps:   []history.Span{{From: 4 * sec, To: 7 * sec}},
	},
	Pending: []history.Entry{{Component: "web", Kind: "command", Host: "lab", At: sec, Undo: []byte("start")}},
}

// recordSampleRun makes sampleRun in two sittings, in virtual time.
func recordSampleRun(t *testing.T, dir string) {
	synctest.Test(t, func(t *testing.T) {
		meta := sampleRun.Meta
		meta.Notes = nil
		store := verify.Must(Create(dir, meta))
		store.Begin()
		store.RecordComponent("web", 0, history.Up)
		store.RecordService("=never seen", 0, history.Unknown)
		store.RecordService("shop", 0, history.Up)
		store.RecordPoint("shop", history.Capacity, history.Point{At: 0, Value: 1, Known: true})
		require.NoError(t, store.Journal(t.Context(), history.Entry{Component: "cache"}))
		require.NoError(t, store.Journal(t.Context(), sampleRun.Pending[0]))
		store.Settle("cache")
		store.RecordComponent("web", sec, history.Down)
		store.RecordEvent(sampleRun.History.Events[0])
		store.RecordPoint("shop", history.Capacity, history.Point{At: sec, Value: 0.5, Known: true})
		store.RecordService("shop", 1500*time.Millisecond, history.Down)
		time.Sleep(4 * sec)
		store.End(Interrupted, "")
		store.RecordComponent("web", 5*sec, history.Up) // the repair on the way out
		require.NoError(t, store.Close())

		time.Sleep(3 * sec)
		store = verify.Must(Open(dir))
		origin, from := store.Begin()
		assert.Equal(t, [2]time.Duration{7 * sec, 7 * sec}, [2]time.Duration{from, time.Since(origin)}, "the time of the resume")
		store.RecordComponent("web", from, history.Down)
		store.RecordService("shop", 8*sec, history.Up)
		store.Note("a note")
		store.Note("a note")
		time.Sleep(3 * sec)
		store.End(Stopped, "a guard failed")
		time.Sleep(sec)
		store.RecordEvent(sampleRun.History.Events[1])
		assert.Equal(t, sampleRun, *store.Snapshot(), "the live snapshot")
		require.NoError(t, store.Close())
		require.NoError(t, store.Close())
	})
}

func TestAResumedRunReadsBackWithItsGapUnknown(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "runs", "first")
	recordSampleRun(t, dir)
	assert.Equal(t, sampleRun, *verify.Must(Load(dir)), "by its folder")
	assert.Equal(t, sampleRun, *verify.Must(Load(filepath.Join(dir, FileName))), "by its file")
	assert.Equal(t, 7*sec, sampleRun.History.Observed(), "observed")
	assert.Len(t, verify.Must(os.ReadDir(dir)), 2, "the store and its journal")
}

func TestARunFolderIsPrivateUnlessItHasOtherUses(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no such modes")
	}
	for name, c := range map[string]struct {
		prepare func(dir string) error
		want    fs.FileMode
	}{
		"new":    {os.Remove, 0o700},
		"empty":  {func(string) error { return nil }, 0o700},
		"in use": {func(dir string) error { return os.WriteFile(filepath.Join(dir, "shop.yaml"), nil, 0o600) }, 0o755},
		"shared": {func(dir string) error { return os.Chmod(dir, 0o777|fs.ModeSticky) }, 0o777},
	} {
		dir := t.TempDir()
		require.NoError(t, errors.Join(os.Chmod(dir, 0o755), c.prepare(dir)))
		store := verify.Must(Create(dir, Meta{}))
		require.NoError(t, store.Close())
		assert.Equal(t, c.want, verify.Must(os.Stat(dir)).Mode().Perm(), name)
		assert.Equal(t, fs.FileMode(0o600), verify.Must(os.Stat(store.path)).Mode().Perm(), name)
	}
}

func golden() []byte {
	packed := verify.Must(os.ReadFile("testdata/format1.db.gz"))
	return verify.Must(io.ReadAll(verify.Must(gzip.NewReader(bytes.NewReader(packed)))))
}

func folderWith(t *testing.T, store []byte) string {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, FileName), store, 0o600))
	return dir
}

func TestFormat1OpensForEver(t *testing.T) {
	dir := folderWith(t, golden())
	assert.Equal(t, sampleRun, *verify.Must(Load(dir)), "the stored run")
	store := verify.Must(Open(dir))
	assert.Equal(t, sampleRun.Pending, store.Snapshot().Pending, "pending")
	store.Settle("web")
	require.NoError(t, store.Close())
	recovered := sampleRun
	recovered.Pending = nil
	assert.Equal(t, recovered, *verify.Must(Load(dir)), "after a recovery")
}

func TestASnapshotCrossesToAnotherProcess(t *testing.T) {
	var wire bytes.Buffer
	require.NoError(t, sampleRun.Encode(&wire))
	assert.Equal(t, sampleRun, *verify.Must(DecodeSnapshot(bytes.NewReader(wire.Bytes()))), "decoded")
	if _, err := DecodeSnapshot(bytes.NewReader(wire.Bytes()[:wire.Len()-1])); err == nil {
		t.Error("a snapshot that was cut short was accepted")
	}
}

func TestOnlyOneOfRacingRunsGetsAFolder(t *testing.T) {
	dir := t.TempDir()
	stores, errs := make([]*Store, 4), make([]error, 4)
	var racing sync.WaitGroup
	for i := range stores {
		racing.Go(func() { stores[i], errs[i] = Create(dir, Meta{Seed: uint64(i)}) })
	}
	racing.Wait()
	var winners []uint64
	for i, store := range stores {
		if store != nil {
			require.NoError(t, store.Close())
			winners = append(winners, uint64(i))
		} else if !errors.Is(errs[i], ErrExists) {
			t.Errorf("a loser got %v", errs[i])
		}
	}
	assert.Equal(t, []uint64{verify.Must(Load(dir)).Meta.Seed}, winners, "winners")
}

// crashImage is what a kill at this moment would leave.
func crashImage(t *testing.T, store *Store) *Snapshot {
	synctest.Wait()
	return verify.Must(Load(folderWith(t, verify.Must(os.ReadFile(store.path)))))
}

func TestTimeWithoutEvidenceIsUnknown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := verify.Must(Create(t.TempDir(), Meta{}))
		defer func() { require.NoError(t, store.Close()) }()
		store.Begin()
		store.RecordService("quick", 0, history.Up)
		store.RecordService("hung", 0, history.Up)
		store.RecordEvidence("hung", sec)
		time.Sleep(3*sec + 200*time.Millisecond)
		store.RecordEvidence("quick", 3*sec)
		killed := crashImage(t, store).History
		assert.Equal(t, 3*sec, killed.Length, "length")
		assert.Equal(t, []history.Timeline{{Name: "hung", Changes: []history.Change{{At: 0, State: history.Up}, {At: sec, State: history.Unknown}}}, {Name: "quick", Changes: []history.Change{{At: 0, State: history.Up}}}}, killed.Services, "services")

		const stall = 5 * time.Hour
		store.mu.Lock()
		store.origin = store.origin.Add(-stall)
		store.mu.Unlock()
		time.Sleep(800 * time.Millisecond)
		store.End(Completed, "")
		stalled := crashImage(t, store).History
		assert.Equal(t, history.Totals{Up: 4*sec - commitEvery, Unknown: stall + commitEvery}, stalled.Services[1].Totals(stalled.Window()), "totals after a stall")

	})
}

func TestAFullDiskKeepsWhatWasCommittedAndBlocksNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := verify.Must(Create(t.TempDir(), Meta{}))
		store.Begin()
		store.RecordService("shop", 0, history.Up)
		time.Sleep(sec)
		require.NoError(t, store.Journal(t.Context(), history.Entry{Component: "web"}))
		limit := func(size int) {
			tx := verify.Must(store.db.Begin(true)) // holds off the store's own commits
			store.db.MaxSize = size
			require.NoError(t, tx.Rollback())
		}
		limit(1)
		store.RecordEvent(history.Event{Detail: strings.Repeat("x", 1<<20)})
		<-store.Failed()
		if err := store.Journal(t.Context(), history.Entry{Component: "db"}); err == nil || !strings.Contains(store.Err().Error(), "cannot write") {
			t.Errorf("Journal gave %v and Err %v", err, store.Err())
		}
		store.Settle("db")
		store.Settle("web")
		store.RecordService("shop", 2*sec, history.Down)
		time.Sleep(2 * sec)
		kept := crashImage(t, store)
		assert.Equal(t, []history.Timeline{{Name: "shop", Changes: []history.Change{{At: 0, State: history.Up}}}}, kept.History.Services, "kept")
		assert.Equal(t, 1, len(kept.Pending), "pending on disk")

		limit(0)
		require.NoError(t, store.Close())
		assert.Equal(t, store.Snapshot(), verify.Must(Load(store.path)), "once there is room again")
		assert.Equal(t, 2, len(store.Snapshot().History.Services[0].Changes), "changes")
	})
}

func TestAHungDiskHoldsUpOnlyTheJournal(t *testing.T) {
	store := verify.Must(Create(t.TempDir(), Meta{}))
	hang := verify.Must(store.db.Begin(true))
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := store.Journal(ctx, history.Entry{Component: "web"}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("Journal gave %v before the entry was on disk", err)
	}
	store.RecordComponent("web", 0, history.Up)
	store.Settle("web")
	assert.Equal(t, 0, len(store.Snapshot().Pending), "pending")
	require.NoError(t, hang.Rollback())
	require.NoError(t, store.Close())
	if err := store.Journal(t.Context(), history.Entry{Component: "web"}); err == nil {
		t.Error("a closed store took a journal entry")
	}
}

func TestJournalEntriesShareCommits(t *testing.T) {
	const entries = 200
	store := verify.Must(Create(t.TempDir(), Meta{}))
	hang := verify.Must(store.db.Begin(true))
	before := hang.ID()
	var writers sync.WaitGroup
	for i := range entries {
		writers.Go(func() { assert.NoError(t, store.Journal(t.Context(), history.Entry{Component: fmt.Sprint(i)})) })
	}
	for len(store.Snapshot().Pending) < entries {
		time.Sleep(time.Millisecond)
	}
	require.NoError(t, hang.Rollback())
	writers.Wait()
	after := verify.Must(store.db.Begin(true))
	if commits := after.ID() - before; commits > 2 {
		t.Errorf("%d entries took %d commits", entries, commits)
	}
	require.NoError(t, after.Rollback())
	require.NoError(t, store.Close())
	assert.Equal(t, entries, len(verify.Must(Load(store.path)).Pending), "pending")
}

// usedAfter returns the bytes in use after a run of virtual time that is sampled
// four times a second, and changes state every so many samples.
func usedAfter(t *testing.T, length time.Duration, every int) (used int64) {
	synctest.Test(t, func(t *testing.T) {
		store := verify.Must(Create(t.TempDir(), Meta{}))
		store.db.NoSync = true
		origin, _ := store.Begin()
		for i := 0; time.Since(origin) < length; i++ {
			store.RecordService("shop", time.Since(origin), history.Up+history.State(i/every%2))
			time.Sleep(commitEvery)
		}
		synctest.Wait()
		tx := verify.Must(store.db.Begin(false))
		used = tx.Size()
		require.NoError(t, errors.Join(tx.Rollback(), store.Close()))
	})
	return used
}

var growthLength = flag.Duration("length", 20*time.Minute, "the virtual time over which the store's growth is measured")

func TestTheStoreGrowsWithChangesNotWithTime(t *testing.T) {
	const never = 1 << 30
	changes := int64(*growthLength / commitEvery)
	short, long, busy := usedAfter(t, 10*sec, never), usedAfter(t, *growthLength, never), usedAfter(t, *growthLength, 1)
	t.Logf("bytes in use: %d after 10s, %d after %v, %d with %d changes", short, long, *growthLength, busy, changes)
	assert.Equal(t, short, long, "size of a longer quiet run")
	if each := (busy - long) / changes; each < 10 || each > 64 {
		t.Errorf("a change takes %d bytes", each)
	}
}
