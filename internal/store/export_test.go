package store

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/nines/nines/internal/input/sheet"
	"github.com/nines/nines/internal/testutil/verify"
)

const sec = time.Second

func TestCSV(t *testing.T) {
	h := sampleRun.History
	var stamped, plain strings.Builder
	require.NoError(t, WriteCSV(&stamped, &h))
	if want := "\n2000-01-01T00:00:01.500000000Z,shop,down\n"; !strings.Contains(stamped.String(), want) {
		t.Errorf("no %q in\n%s", want, &stamped)
	}
	h.Start = time.Time{}
	require.NoError(t, WriteCSV(&plain, &h))
	assert.Equal(t, `time,name,state
0,web,up
0,'=never seen,unknown
0,shop,up
1,web,down
1.5,shop,down
4,web,unknown
4,shop,unknown
7,web,down
8,shop,up
10,web,down
10,'=never seen,unknown
10,shop,up
`, plain.String(), "the table")

}

func TestNamesAreSafeInASpreadsheetAndReadBack(t *testing.T) {
	assert.Equal(t, "web-1", sheet.EscapeCell("web-1"), "an ordinary name")
	assert.Equal(t, "'tis", sheet.UnescapeCell("'tis"), "another tool's apostrophe")
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.StringOfN(rapid.RuneFrom([]rune("'=+-@\t\r aé")), 1, 4, -1).Draw(t, "name")
		if cell := sheet.EscapeCell(name); strings.ContainsAny(cell[:1], "=+-@\t\r") || sheet.UnescapeCell(cell) != name {
			t.Fatalf("%q became %q, then %q", name, cell, sheet.UnescapeCell(cell))
		}
	})
}

func TestDocument(t *testing.T) {
	document := string(verify.Must(json.Marshal(sampleRun.Document())))
	for _, want := range []string{
		`"start":"2000-01-01T00:00:00Z","length_s":10,"ending":"stopped"`,
		`{"name":"=never seen","changes":[]}`,
		`{"time_s":1.5,"state":"down"}`,
		`{"time_s":1,"value":0.5},{"time_s":4,"value":null}`,
		`"planned_s":9,"sent_s":11,"outcome":"failed","detail":"exit status 1"`,
		`"gaps":[{"from_s":4,"to_s":7}]`,
	} {
		if !strings.Contains(document, want) {
			t.Errorf("no %s in %s", want, document)
		}
	}
}
