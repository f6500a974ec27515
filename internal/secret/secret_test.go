package secret

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTextPrintsOnlyTheName(t *testing.T) {
	t.Setenv("TOKEN", "hunter2")
	text := Text{Env: "TOKEN"}
	if got := fmt.Sprintf("%v %s %#v", text, text, text); strings.Contains(got, "hunter2") || !strings.HasPrefix(got, "${TOKEN}") {
		t.Errorf("printed %q", got)
	}
	if got, err := text.Resolve(); got != "hunter2" || err != nil {
		t.Errorf("resolved to %q, %v", got, err)
	}
}

func TestUnsetOrEmptyVariableIsAnError(t *testing.T) {
	t.Setenv("NINES_TEST_EMPTY", "")
	for name, want := range map[string]string{"NINES_TEST_EMPTY": "is empty", "NINES_TEST_UNSET": "is not set"} {
		if _, err := (Text{Env: name}).Resolve(); err == nil || !strings.Contains(err.Error(), name+" "+want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestResolverNamesEachMissingVariableOnce(t *testing.T) {
	var texts Resolver
	for _, name := range []string{"NINES_TEST_A", "NINES_TEST_B", "NINES_TEST_A"} {
		assert.Empty(t, texts.Value(Text{Env: name}))
	}
	assert.Equal(t, "shop", texts.Value(Plain("shop")))
	assert.EqualError(t, texts.Err, "the environment variable NINES_TEST_A is not set\nthe environment variable NINES_TEST_B is not set")
}

func FuzzRedact(f *testing.F) {
	f.Add("got ", "http://admin:pass@db.example/x?key=1", ": refused")
	f.Fuzz(func(t *testing.T, before, value, after string) {
		if value == "" || strings.ContainsAny(value, "${S}\x00") {
			t.Skip("it is no variable's value, or may be read in the name that replaces it")
		}
		t.Setenv("S", value)
		var r Redactor
		r.Add(Text{Env: "S"})
		assert.NotContains(t, r.Redact(before+value+after), value)
	})
}

func TestRedact(t *testing.T) {
	for _, test := range []struct{ value, message, want string }{
		{"hunter2", "bad password hunter2", "bad password ${S}"},
		{`a"b`, `got "a\"b"`, `got "${S}"`},
		{"a b&c", "GET /?key=a+b%26c", "GET /?key=${S}"},
		{"it's", `sh -c 'it'\''s'`, `sh -c '${S}'`},
		{"Bearer abcdef", "token abcdef expired", "token ${S} expired"},
		{"line one\nline two\n", "near: line two", "near: ${S}"},
		{"http://admin:pass@db.example/x?key=1", `Get "http://admin:***@db.example/x?key=1"`, `Get "http://${S}:***@${S}/x?${S}"`},
		{"root@vault.example:22", "lookup vault.example: no such host", "lookup ${S}: no such host"},
		{"S", "S", "${S}"},
	} {
		t.Setenv("S", test.value)
		var r Redactor
		r.Add(Text{Env: "S"}, Plain("bad"))
		if got := r.Redact(r.Redact(test.message)); got != test.want {
			t.Errorf("%q: got %q, want %q", test.value, got, test.want)
		}
	}
}

func TestRedactedErrorKeepsItsKindButNotItsMessage(t *testing.T) {
	t.Setenv("S", "hunter2")
	var r Redactor
	r.Add(Text{Env: "S"})
	err := r.Error(fmt.Errorf("open hunter2: %w", fs.ErrNotExist))
	if !errors.Is(err, fs.ErrNotExist) || strings.Contains(err.Error(), "hunter2") || errors.Unwrap(err) != nil {
		t.Errorf("got %v", err)
	}
}

func TestOutputLosesThePiecesOfACommand(t *testing.T) {
	for _, test := range []struct{ command, output, want string }{
		{"rm --password=XYZ f", "rm: unrecognized option '--password=XYZ'\nTry again", "${S} unrecognized option ${S}\nTry again"},
		{"mysql -pXYZ", "access denied with XYZ.", "access denied with ${S}"},
		{"curl -u me:p@$$w0rd x", "bad login p@$$w0rd", "bad login ${S}"},
		{"login '#$%&!'", "not found: '#$%&!'", "not found: ${S}"},
		{"KEY=ab run", "key ab expired", "key ${S} expired"},
		{"auth hunter2", "GET /?k=xhunter2x failed", "GET ${S} failed"},
		{"hunter2", "no hunt for hunter2", "no hunt for ${S}"},
	} {
		t.Setenv("S", test.command)
		var r Redactor
		r.Add(Text{Env: "S"})
		assert.Equal(t, test.want, r.Output(r.Output(test.output)))
	}
}
