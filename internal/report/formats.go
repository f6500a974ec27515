package report

import (
	"encoding/json"
	"io"
	"path/filepath"

	"github.com/nines/nines/internal/corrected"
	"github.com/nines/nines/internal/outfile"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/validate"
)

// Format is a kind of report that is one file.
type Format struct {
	Name, Extension string
	// Write reports on one run, or compares several. The caller checks w for
	// errors.
	Write func(w io.Writer, runs []*Run) error
}

// Formats lists them.
var Formats = []Format{
	{"html", ".html", writeHTML},
	{"markdown", ".md", writeMarkdown},
	{"junit", ".xml", writeJUnit},
	{"csv", ".csv", writeCSV},
	{"json", ".json", writeJSON},
}

// writeJSON writes a run's result, or {"runs": [...]} with each one's path.
func writeJSON(w io.Writer, runs []*Run) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if len(runs) == 1 {
		return encoder.Encode(runs[0].Result)
	}
	type named struct {
		Path string `json:"path"`
		*validate.Result
	}
	var document struct {
		Runs []named `json:"runs"`
	}
	for _, run := range runs {
		document.Runs = append(document.Runs, named{run.Path, run.Result})
	}
	return encoder.Encode(document)
}

// WriteFile writes the report on runs at path.
func (f Format) WriteFile(path string, runs ...*Run) error {
	return outfile.Replace(path, func(w io.Writer) error { return f.Write(w, runs) })
}

// WriteFolder writes report.html in a run's folder and returns its path. Once
// the run is over, it writes result.json too, and corrected.yaml if there is one.
func WriteFolder(run *Run) (string, error) {
	dir := run.Path
	if filepath.Base(dir) == store.FileName {
		dir = filepath.Dir(dir)
	}
	if !run.Running {
		if err := (Format{Write: writeJSON}).WriteFile(filepath.Join(dir, "result.json"), run); err != nil {
			return "", err
		}
	}
	if text := run.Analysis.Corrected; text != nil && !run.Running {
		if err := outfile.Replace(filepath.Join(dir, corrected.FileName), func(w io.Writer) error {
			_, err := w.Write(text)
			return err
		}); err != nil {
			return "", err
		}
	}
	path := filepath.Join(dir, "report.html")
	return path, Format{Write: writeHTML}.WriteFile(path, run)
}
