package scenarios

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/textfile"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/timeunit"
)

// maxObserved limits the times in all of a scenario's side files, each counted
// as often as it is used.
const maxObserved = 5_000_000

type empiricalStanza struct {
	Values []quantity  `yaml:"values" doc:"The observed times."`
	File   secret.Text `yaml:"file" doc:"A file with one observed time on each line, relative to this file."`
}

// observedTimes reads the values, or the file, of an empirical distribution.
func (r *reader) observedTimes(n *yamlfile.Node) (times []float64, err error) {
	var stanza empiricalStanza
	if err := r.Decode(n, &stanza); err != nil {
		return nil, err
	}
	if err := atMostOne(n, "values", "file"); err != nil {
		return nil, err
	}
	switch {
	case !stanza.File.IsZero():
		if times, err = r.timesInFile(stanza.File, n.Get("file").Pos); err != nil {
			return nil, err
		}
	case n.Get("values") == nil:
		return nil, n.Pos.Errorf("the empirical distribution takes values, or a file")
	}
	for _, value := range stanza.Values {
		time, err := r.fixedNumber(value.Node)
		if err != nil {
			return nil, err
		}
		times = append(times, time)
		value.Walk(func(n *expr.Node) bool {
			if n.Op == expr.Name {
				r.observedNames = append(r.observedNames, n)
			}
			return true
		})
	}
	if _, err := distributions.NewEmpirical(times); err != nil {
		return nil, n.Pos.Errorf("%w", err)
	}
	return times, nil
}

// checkObservedNames refuses a name that would mean a model's own parameter anywhere
// else in the model, and has been read as the file's.
func (r *reader) checkObservedNames(local nameSet) error {
	for _, name := range r.observedNames {
		if own, hides := local[name.Ident()]; hides {
			return name.Pos.Errorf("observed times can use only file-level parameters, and the model has its own %q, on line %d; rename one", name.Ident(), own.pos.Line)
		}
	}
	return nil
}

func (r *reader) timesInFile(path secret.Text, at source.Pos) ([]float64, error) {
	text, err := r.sideFile(path)
	if err != nil {
		return nil, at.Errorf("%w", err)
	}
	if r.observed += bytes.Count(text, []byte("\n")); r.observed > maxObserved {
		return nil, at.Errorf("the empirical distributions have more than the limit of %d times in all", maxObserved)
	}
	return r.parseTimes(path.String(), string(text))
}

// sideFile returns the text of a file that the scenario names, and keeps it in
// Scenario.Files.
func (r *reader) sideFile(path secret.Text) ([]byte, error) {
	var resolved string
	if path.Env == "" {
		resolved = r.resolvePath(path.Literal)
	}
	if text, ok := r.scenario.Files[path.String()]; ok {
		return text, nil
	}
	if r.inMemory {
		return nil, fmt.Errorf("%s is not among the files stored with this scenario", path)
	}
	if path.Env != "" {
		var err error
		if resolved, err = path.Resolve(); err != nil {
			return nil, err
		}
	}
	text, err := textfile.Read(resolved, maxFileSize)
	if err != nil {
		var redactor secret.Redactor
		redactor.Add(path)
		return nil, redactor.Error(err)
	}
	r.scenario.Files[path.String()] = text
	return text, nil
}

// parseTimes reads one column of numbers or durations, as a spreadsheet saves
// it: headings may stand above it, and cells may be quoted.
func (r *reader) parseTimes(name, text string) (times []float64, err error) {
	var heading string
	var headingAt source.Pos
	bare := false // whether a number with no unit has come
	at := source.Pos{File: name}
	for line := range strings.Lines(text) {
		at.Line++
		cell := strings.TrimLeftFunc(strings.TrimRightFunc(line, isPadding), isLeftPadding)
		if cell == "" || cell == "#" || strings.HasPrefix(cell, "# ") {
			continue
		}
		value, hasUnit := timeunit.Parse(cell, r.model.TimeUnit)
		if !hasUnit {
			value, err = strconv.ParseFloat(cell, 64)
		}
		switch first, _ := utf8.DecodeRuneInString(cell); {
		case err != nil && len(times) == 0 && (unicode.IsLetter(first) || first == '(' || first == '['):
			heading, headingAt, err = cell, at, nil
			continue
		case err != nil:
			return nil, notATime(at, cell)
		case !(value >= 0) || math.IsInf(value, 0):
			return nil, at.Errorf("a time must be 0 or more, not %s", source.Quote(cell))
		case len(times) == 0 && mayBeATime(heading):
			return nil, notATime(headingAt, heading)
		case !hasUnit && !bare:
			if err := r.doubt(r.checkHeading(heading, headingAt)); err != nil {
				return nil, err
			}
			bare = true
		}
		times = append(times, value)
	}
	return times, nil
}

func isLeftPadding(c rune) bool { return unicode.IsSpace(c) || c == '"' }

func isPadding(c rune) bool { return isLeftPadding(c) || c == ',' || c == ';' }

func notATime(at source.Pos, cell string) error {
	return at.Errorf(`expected one time on each line, such as 1.5 or 90min, with a point for decimals, or a remark after "# "; found %s`, source.Quote(cell))
}

// mayBeATime reports whether the line above the first time may be a spoilt time itself.
func mayBeATime(heading string) bool {
	return strings.ContainsFunc(heading, unicode.IsDigit) || slices.Contains([]string{"n/a", "na", "null", "none"}, strings.ToLower(heading))
}

// checkHeading refuses a heading that gives bare numbers another unit than the scenario does.
func (r *reader) checkHeading(heading string, at source.Pos) error {
	_, last := timeunit.CutLastWord(heading)
	for _, word := range append(strings.FieldsFunc(heading, func(c rune) bool { return !unicode.IsLetter(c) && c != '\'' }), last) {
		const problem = "the heading says %s, but bare numbers are in the scenario's time_unit; "
		length := timeunit.Named(word)
		switch symbol := timeunit.Symbol(length); {
		case symbol != "" && length != r.model.TimeUnit:
			return at.Errorf(problem+"write each time with its unit, as in 90%s, or set time_unit: %[2]s", source.Quote(word), symbol)
		// A unit that no scenario has counts only at the end, and the country does not.
		case symbol == "" && word == last && (length != 0 && word != "US" || strings.EqualFold(word, "weeks") || strings.EqualFold(word, "months")):
			return at.Errorf(problem+"give the times in one of %s", source.Quote(word), timeunit.Names)
		}
	}
	return nil
}
