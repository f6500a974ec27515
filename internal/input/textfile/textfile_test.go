package textfile

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/nines/nines/internal/input/source"
)

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	const want = "name: café 東京 🙂\n\nmttf: 1h\n"
	for name, e := range map[string]encoding.Encoding{
		"utf-8":    unicode.UTF8,
		"utf-16le": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"utf-16be": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"utf-32le": utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
		"utf-32be": utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	} {
		for _, mark := range []string{"", "\ufeff"} {
			for _, end := range []string{"\n", "\r\n", "\r"} {
				want := strings.Repeat(want, 40) // past the part that is sniffed
				saved, err := e.NewEncoder().String(mark + strings.ReplaceAll(want, "\n", end))
				if err != nil {
					t.Fatal(err)
				}
				for _, r := range []io.Reader{strings.NewReader(saved), iotest.OneByteReader(strings.NewReader(saved))} {
					if got, err := io.ReadAll(NewReader("f", r, 1<<20)); string(got) != want || err != nil {
						t.Errorf("%s, mark %q, end %q: got %.40q, %v", name, mark, end, got, err)
					}
				}
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	dir := t.TempDir()
	for name, test := range map[string]struct{ content, want string }{
		"latin1":  {"a\r\nb\r\ncaf\xe9\r\n", "latin1:3: the byte 0xE9 is not UTF-8"},
		"late":    {strings.Repeat("a\n", 100_000) + "\xe9", "late:100001: the byte 0xE9"},
		"zip":     {"PK\x03\x04\x14\x00\x00\x00\x00\x00\xff", "not a text file"},
		"large":   {strings.Repeat("a", 1<<20+1), "larger than the limit of 1 MiB"},
		"missing": {"", "missing: "},
		".":       {"", "a folder"},
	} {
		path := filepath.Join(dir, name)
		if test.content != "" {
			if err := os.WriteFile(path, []byte(test.content), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		_, err := Read(path, 1<<20)
		if _, ok := errors.AsType[*source.Error](err); !ok || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %v, want %q", name, err, test.want)
		}
	}
}

func TestAStreamPastTheLimitIsRefusedNotCut(t *testing.T) {
	if _, err := io.ReadAll(NewReader("pipe", strings.NewReader("0123456789"), 9)); err == nil {
		t.Error("no error")
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"", "a\r\nb", "\xff\xfea\x00", "\x00a\x00b", "caf\xe9"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode("f", data)
		if err == nil && (!utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00")) {
			t.Errorf("got %q", text)
		}
	})
}
