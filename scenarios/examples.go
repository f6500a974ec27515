package scenarios

import (
	"embed"
	"fmt"
	"io/fs"
	"path"
	"strings"

	"github.com/nines/nines/internal/input/source"
)

//go:embed starters/*.yaml examples/*.yaml
var library embed.FS

// Example is a scenario file that is built into the program.
type Example struct {
	Name string `json:"name"`
	// Starter marks a commented file to fill in, as opposed to a worked study.
	Starter bool `json:"starter"`
	// Summary is the first sentence of its opening comment.
	Summary string `json:"summary"`
	Source  []byte `json:"-"`
}

// Examples returns the starters and then the studies, each sorted by name.
func Examples() []Example {
	var examples []Example
	for _, folder := range []string{"starters", "examples"} {
		files, _ := fs.Glob(library, folder+"/*.yaml") // the pattern is well formed
		for _, file := range files {
			text, _ := library.ReadFile(file) // embedded files cannot fail to read
			comment, _, _ := strings.Cut(string(text), "\n")
			summary, _, _ := strings.Cut(strings.TrimPrefix(comment, "# "), ". ")
			examples = append(examples, Example{
				Name:    strings.TrimSuffix(path.Base(file), ".yaml"),
				Starter: folder == "starters",
				Summary: strings.TrimSuffix(summary, "."),
				Source:  text,
			})
		}
	}
	return examples
}

// FindExample returns the starter or example with this name.
func FindExample(name string) (Example, error) {
	var names []string
	for _, example := range Examples() {
		if example.Name == name {
			return example, nil
		}
		names = append(names, example.Name)
	}
	return Example{}, fmt.Errorf("no starter or example is named %q%s", name, source.Suggest(name, names))
}
