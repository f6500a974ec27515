package store

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/verify"
)

func TestStoreThatIsDamagedDuringARunFailsAndKeepsItsJournal(t *testing.T) {
	for name, harm := range map[string]func(string) error{
		"emptied": func(path string) error { return os.Truncate(path, 0) },
		"cut":     func(path string) error { return os.Truncate(path, 8192) },
		"removed": os.Remove,
		"zeroed": func(path string) error {
			file := verify.Must(os.OpenFile(path, os.O_WRONLY, 0))
			_, err := file.Write(make([]byte, verify.Must(file.Stat()).Size()))
			return errors.Join(err, file.Close())
		},
	} {
		dir := t.TempDir()
		store := verify.Must(Create(dir, Meta{RunID: "first", Scenario: []byte("version: 1")}))
		web := history.Entry{Component: "web", Kind: "command", Undo: []byte("{}")}
		require.NoError(t, store.Journal(t.Context(), web))
		require.NoError(t, store.Journal(t.Context(), history.Entry{Component: "db"}))
		require.NoError(t, harm(store.path))
		require.ErrorIs(t, store.Journal(t.Context(), history.Entry{Component: "db"}), errDamaged, name)
		store.Settle("db")
		require.ErrorIs(t, store.Close(), errDamaged, name)

		journal := verify.Must(OpenJournal(dir))
		assert.Equal(t, &Snapshot{Meta: Meta{RunID: "first", Scenario: []byte("version: 1")}, Pending: []history.Entry{web}}, journal.Snapshot, name)
		journal.Settle("web")
		assert.Empty(t, verify.Must(OpenJournal(dir)).Snapshot.Pending)
	}
}

func TestJournalStaysShortAndShowsItsOwnDamage(t *testing.T) {
	dir := t.TempDir()
	store := verify.Must(Create(dir, Meta{}))
	for range 30 {
		require.NoError(t, store.Journal(t.Context(), history.Entry{Component: "web", Undo: make([]byte, 100_000)}))
	}
	require.NoError(t, store.Close())
	path := filepath.Join(dir, JournalName)
	text := string(verify.Must(os.ReadFile(path)))
	assert.Less(t, len(text), 2<<20)

	require.NoError(t, os.WriteFile(path, []byte(text+`00000000 {"entry":{"compo`), 0o600))
	assert.Len(t, verify.Must(OpenJournal(dir)).Snapshot.Pending, 1)
	for _, bad := range []string{"", strings.Replace(text, `"web"`, `"wed"`, 1)} {
		require.NoError(t, os.WriteFile(path, []byte(bad), 0o600))
		_, err := OpenJournal(dir)
		verify.Error(t, err, "the journal is damaged")
	}
}
