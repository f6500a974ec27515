package scenarios

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"
)

var update = flag.Bool("update", false, "write the published schema again")

const publishedSchema = "../docs/scenario.schema.json"

func schemaText(t *testing.T) []byte {
	t.Helper()
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(Schema()); err != nil {
		t.Fatal(err)
	}
	return text.Bytes()
}

func TestThePublishedSchemaIsTheReaders(t *testing.T) {
	want := schemaText(t)
	if *update {
		write(t, publishedSchema, string(want))
	}
	if got, err := os.ReadFile(publishedSchema); err != nil || !bytes.Equal(bytes.ReplaceAll(got, []byte("\r"), nil), want) {
		t.Errorf("%s is out of date (%v); run: go test ./scenarios -run Published -update", publishedSchema, err)
	}
}

// validator checks YAML against the schema, as an editor does.
func validator(t *testing.T) func(text string) error {
	t.Helper()
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(schemaText(t)))
	if err != nil {
		t.Fatal(err)
	}
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("scenario.schema.json", document); err != nil {
		t.Fatal(err)
	}
	schema, err := compiler.Compile("scenario.schema.json")
	if err != nil {
		t.Fatal(err)
	}
	return func(text string) error {
		var file any
		if err := yaml.Unmarshal([]byte(text), &file); err != nil {
			return err
		}
		return schema.Validate(file)
	}
}

func TestTheSchemaAcceptsWhatTheReaderDoes(t *testing.T) {
	validate := validator(t)
	everything, err := Load("testdata/everything.yaml", nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, example := range append(Examples(), Example{Name: "everything", Source: everything.Source}) {
		if err := validate(string(example.Source)); err != nil {
			t.Errorf("%s: %v", example.Name, err)
		}
	}
}

func TestTheSchemaRefusesUnknownAndMissingKeys(t *testing.T) {
	validate, checked := validator(t), 0
	for _, test := range mistakes {
		_, err := read(test.body)
		for _, mistake := range []string{"unknown key", "is missing", "unknown kind", "unknown distribution", "unknown model type", "needs a unit"} {
			if err == nil || !strings.Contains(err.Error(), mistake) {
				continue
			}
			if checked++; validate("version: 1\n"+test.body) == nil {
				t.Errorf("the schema accepts %s, of which the reader says %v", test.body, err)
			}
		}
	}
	if checked < 10 {
		t.Errorf("only %d files were checked", checked)
	}
}
