package yamlfile

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/nines/nines/internal/input/source"
)

type sample struct {
	Name   string            `yaml:"name,required"`
	Mode   string            `yaml:"mode" enum:"stop,kill"`
	On     bool              `yaml:"on"`
	Ports  []int             `yaml:"ports"`
	Share  *float64          `yaml:"share"`
	Labels map[string]string `yaml:"labels"`
	States Map[string]       `yaml:"states"`
	Limits limits            `yaml:",inline"`
}

type limits struct {
	Most uint8 `yaml:"most"`
}

func (s *sample) Check() error {
	if s.Name == "forbidden" {
		return errors.New("not that name")
	}
	return nil
}

func decodeSample(text string) (s sample, err error) {
	root, err := Parse("f", []byte(text))
	if err == nil {
		err = NewDecoder().Decode(root, &s)
	}
	return s, Explain("f", []byte(text), err)
}

func TestDecode(t *testing.T) {
	got, err := decodeSample(`
name: 100
mode: kill
on: true
ports: 80
share: 1e-3
labels: {a: NO}
states: {NO: ON, Y: null, 010: "x"}
most: 7
`)
	share, at := 0.001, func(column int) source.Pos { return source.Pos{File: "f", Line: 8, Column: column} }
	want := sample{"100", "kill", true, []int{80}, &share, map[string]string{"a": "NO"},
		Map[string]{{"NO", at(10), "ON"}, {"Y", at(18), "null"}, {"010", at(27), "x"}}, limits{7}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestJSONIsYAML(t *testing.T) {
	got, err := decodeSample("{\n\t\"name\":\"a\\u00e9\\ud83d\\ude00\\/\\\\ud83d\",\n\t\"ports\": [1,2]\n}")
	if err != nil || got.Name != `aé😀/\ud83d` || len(got.Ports) != 2 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestMergeKeys(t *testing.T) {
	root, err := Parse("f", []byte("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b], w: 3}\n---\n"))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, pair := range root.Get("c").Pairs {
		got = append(got, pair.Key.Text+pair.Value.Text)
	}
	if want := "x3 y1 z2 w3"; strings.Join(got, " ") != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func aliasBomb(merge bool) string {
	text := "l0: &l0 {a: x}\n"
	for level := 1; level < 30; level++ {
		aliases := strings.TrimSuffix(strings.Repeat(fmt.Sprintf("*l%d,", level-1), 9), ",")
		if merge {
			text += fmt.Sprintf("l%d: &l%d {<<: [%s]}\n", level, level, aliases)
		} else {
			text += fmt.Sprintf("l%d: &l%d [%s]\n", level, level, aliases)
		}
	}
	return text
}

func TestMistakes(t *testing.T) {
	for _, test := range []struct{ text, want string }{
		{"name: a\nprots: 1", `f:2:1: unknown key "prots"; did you mean "ports"?`},
		{"name: a\ncolour: 1", `f:2:1: unknown key "colour"; expected one of name, mode,`},
		{"{name:a}", `f:1:2: unknown key "name:a"; YAML needs a space after the colon`},
		{"name: a\nname: b", `f:2:1: duplicate key "name", first given on line 1`},
		{"mode: stop", `f:1:1: the key "name" is missing`},
		{"name: ''", `f:1:8: "name" is empty`},
		{"name: forbidden", "f:1:1: not that name"},
		{"name: [a]", "f:1:7: expected text, found a list"},
		{"name: a\nmode: kil", `f:2:7: unknown mode "kil"; did you mean "kill"?`},
		{"name: a\non: maybe", `f:2:5: expected true or false, found "maybe"`},
		{"name: a\nports: [1.5]", `f:2:9: expected a whole number, found "1.5"`},
		{"name: a\nshare: NaN", `f:2:8: expected a number`},
		{"name: a\nmost: 256", "f:2:7: expected a whole number from 0 to 255"},
		{"name: {{a}}", "f:1:8: a key must be plain text"},
		{"name: a\n---\nname: b", "f:3:1: a second YAML document"},

		{"{name: min(a, b)}", `f:1:8: inside { } or [ ], YAML ends a value at a comma, so this one is only "min(a"`},
		{"{name: min(a, b), on: true}", "f:1:8: inside { } or [ ]"},
		{"{share: 1,5}", `f:1:9: inside { } or [ ], YAML ends a value at a comma, so this one is only "1"`},
		{"ports: [min(a, b)]", "f:1:9: inside { } or [ ]"},
		{"{on: true, name: }", "expected text, found nothing"},
		{"name: #queue > 0", `YAML reads " #" as the start of a comment`},
		{"on: true\nlabels: {a: #queue > 0}\nname: a", `f:2: invalid YAML: did not find expected ',' or '}'; YAML reads " #"`},
		{"name: ! pgrep x", `f:1:7: YAML reads a leading "!" as a tag`},
		{"{é: 1, name: &gone ! pgrep x}", `f:1:14: YAML reads a leading "!" as a tag`},
		{"name: !down", `f:1:7: YAML reads a leading "!" as a tag`},
		{"name: `web-1` or x", "f:1: invalid YAML: found character that cannot start any token; put quotes around a value that starts with a backquote"},
		{"labels:\n\ta: b", "f:2: invalid YAML: found character that cannot start any token; indent with plain spaces"},
		{"name: a\nlabels:\n  a:\n    b: c\n    d: e\n   f: g\non: true", "f:6: invalid YAML: did not find expected key; check the indentation"},
		{"on: true\nname: a: b", `f:2: invalid YAML: mapping values are not allowed in this context; check the indentation, and put quotes`},
		{"on: true\nname: *nowhere\nmost: 1", "f:2: invalid YAML: unknown anchor 'nowhere'"},

		{"a: &a [*a]", "f:1:8: the alias *a is inside its own anchor"},
		{"<<: 1", "f:1:1: << merges a mapping"},
		{aliasBomb(false), "with its aliases expanded, the file is larger than the limit"},
		{aliasBomb(true), "with its aliases expanded, the file is larger than the limit"},
		{strings.Repeat("[", 100) + strings.Repeat("]", 100), "nested more than 64 deep"},
		{strings.Repeat("[", 20_000), "nested more than 64 deep"},
		{"[" + strings.Repeat("a,", maxValues) + "]", "more than 1000000 lines and values"},
	} {
		_, err := decodeSample(test.text)
		if _, ok := errors.AsType[*source.Error](err); !ok || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%.60q:\n got %v\nwant %s", test.text, err, test.want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"name: a\nports: [1, 2]", "a: &a {x: 1}\nb: {<<: *a}", "{name: min(a, b)}", "name: ! x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := decodeSample(text); err != nil {
			if _, ok := errors.AsType[*source.Error](err); !ok {
				t.Errorf("an error with no place: %v", err)
			}
		}
	})
}
