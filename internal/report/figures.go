package report

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/nines/nines/internal/outfile"
	"github.com/nines/nines/internal/report/chart"
)

// namedChart is a chart with the words for its file's name.
type namedChart struct {
	name  string
	chart *chart.Chart
}

// WriteFigures writes each figure of the report as an SVG file in dir, and
// returns their paths.
func WriteFigures(dir string, runs []*Run) (paths []string, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	taken := map[string]bool{}
	for _, f := range figuresOf(runs) {
		if f.chart == nil {
			continue
		}
		name := fileName(f.name)
		for n := 2; taken[name]; n++ {
			name = fmt.Sprintf("%s-%d", fileName(f.name), n)
		}
		taken[name] = true
		path := filepath.Join(dir, name+".svg")
		if err := outfile.Replace(path, func(w io.Writer) error {
			_, err := io.WriteString(w, f.chart.SVG())
			return err
		}); err != nil {
			return paths, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}

func figuresOf(runs []*Run) (figures []namedChart) {
	if len(runs) > 1 {
		for _, table := range comparisonOf(runs).Tables {
			figures = append(figures, namedChart{"intervals " + table.Name, table.Chart()})
		}
		return figures
	}
	v := viewOf(runs[0])
	if v.Timeline != nil {
		figures = append(figures, namedChart{"timeline", new(timelineOf(runs[0]).chart())})
	}
	for _, judged := range v.Verdicts {
		course := "estimate "
		if judged.measure != nil {
			course = "levels "
		}
		figures = append(figures, namedChart{"interval " + judged.Name, judged.Interval}, namedChart{course + judged.Name, judged.Course})
		figures = append(figures, namedChart{"production " + judged.Name, judged.Production}, namedChart{"causes " + judged.Name, judged.Causes})
		for _, drawing := range judged.Diagrams {
			figures = append(figures, namedChart{"model " + judged.Name, &drawing})
		}
	}
	for _, times := range v.TimesCharts {
		figures = append(figures, namedChart{times.Title, &times})
	}
	return figures
}

// fileName keeps the letters and digits of a user's words, so that they cannot
// name another folder.
func fileName(words string) string {
	parts := strings.FieldsFunc(strings.ToLower(words), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	name := []rune(strings.Join(parts, "-"))
	return string(name[:min(len(name), 60)])
}
