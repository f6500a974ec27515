package scenarios

import (
	"strings"
	"testing"

	"github.com/nines/nines/internal/input/textfile"
)

func TestEveryExampleReads(t *testing.T) {
	examples := Examples()
	if len(examples) < 11 {
		t.Fatalf("only %d examples", len(examples))
	}
	for _, example := range examples {
		s, err := Parse(example.Name+".yaml", example.Source, nil, nil)
		if err != nil {
			t.Error(err)
		} else if len(s.Model.Models)+len(s.Services) == 0 {
			t.Errorf("%s has nothing to solve", example.Name)
		}
	}
}

func TestStartersAreReadyToFillIn(t *testing.T) {
	for _, example := range Examples() {
		if !example.Starter {
			continue
		}
		s, err := Parse(example.Name, example.Source, nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		summary, err := s.Check(t.Context())
		if err != nil || len(summary.Warnings) > 0 || summary.Faults != summary.Components || summary.Probes != summary.Services {
			t.Errorf("%s: %+v, %v", example.Name, summary, err)
		}
		for name, host := range s.Hosts {
			if !strings.HasSuffix(host.SSH.Literal, ".example") {
				t.Errorf("%s: the host %s could be a real one", example.Name, name)
			}
		}
	}
}

func TestTheManualsFilesRead(t *testing.T) {
	page, err := textfile.Read("../docs/scenario.md", maxFileSize)
	if err != nil {
		t.Fatal(err)
	}
	blocks := strings.Split(string(page), "```yaml\n")[1:]
	if len(blocks) < 3 {
		t.Fatalf("only %d files", len(blocks))
	}
	for _, block := range blocks {
		text, _, _ := strings.Cut(block, "```")
		if !strings.Contains(text, "version: 1") {
			text = "version: 1\n" + text
		}
		if _, err := Parse("manual", []byte(text), nil, nil); err != nil {
			t.Errorf("%v in\n%s", err, text)
		}
	}
}
