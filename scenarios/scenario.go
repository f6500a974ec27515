// Package scenarios reads a scenario file into typed values, and checks it. A
// mistake in the file is a *source.Error that names its line and column.
//
// Each part of the file is a stanza: a struct whose tags give its keys, to both
// the reader and the JSON Schema. A top-level key is a row of sections, and a
// type of model is a row of modelTypes. Kinds of fault and probe need nothing
// here, and a [Reader] adds a program's own.
package scenarios

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/textfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/solver"
)

// maxFileSize limits a scenario file, and each of its side files.
const maxFileSize = 16 << 20

// Scenario is a checked scenario file.
type Scenario struct {
	// Path, Source, Files and Sets are all that Parse needs to read it again.
	Path   string            // absolute
	Source []byte            // as UTF-8, with {env: NAME} unresolved
	Files  map[string][]byte // the data files that it names, never keys
	Sets   []string          // overrides, each "name=value"
	// Reader is what read it, with its kinds of fault and probe.
	Reader Reader

	// Model is what the solver reads. In it, a counted component is one component.
	Model  *model.File
	Solver *solver.Hierarchy

	// Hosts and Components have an entry for each copy of a counted one.
	Hosts      map[string]remote.Host
	Components []Component
	Services   []Service
	Experiment Experiment
	// Workload is nil unless the file has one.
	Workload *Workload
	// Variables has each {env: NAME} of the hosts, faults and probes, once.
	Variables []secret.Text

	// Doubts are what a run's scenario may not have meant. Only ParseRun has any.
	Doubts []string

	// Problem is the optimize section.
	Problem optimize.Problem
	// directory is where relative paths start, if the file says.
	directory string
	// fixed has the parameters that cannot be varied, and the place that uses each.
	fixed map[string]source.Pos
	// further has the paths of the other files of an imported model.
	further []string
}

// Load reads the scenario file at path. Each of sets overrides a parameter, as
// "name=value". Another tool's model file gives a Scenario with a model alone,
// and no Source.
func Load(path string, sets []string) (*Scenario, error) { return Reader{}.Load(path, sets) }

// Load is the package's [Load] with the reader's kinds.
func (k Reader) Load(path string, sets []string) (*Scenario, error) {
	return k.load(path, nil, sets, "")
}

// LoadPart is Load for a caller that wants only the named model. Where a file's
// models are independent, as the nets of a project are, the others are not read.
func LoadPart(path string, sets []string, only string) (*Scenario, error) {
	return Reader{}.load(path, nil, sets, only)
}

// LoadFiles is Load for another tool's model that has further files: the properties
// of a PRISM model, or the other parts of an Open-PSA one.
func LoadFiles(path string, further, sets []string) (*Scenario, error) {
	return Reader{}.load(path, further, sets, "")
}

func (k Reader) load(path string, further, sets []string, only string) (*Scenario, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	s := &Scenario{Path: absolute, further: further, Files: map[string][]byte{}, Sets: sets, Reader: k}
	if len(further) > 0 && !slices.Contains(severalFiles, strings.ToLower(filepath.Ext(path))) {
		return nil, source.Pos{File: further[0]}.Errorf("only a PRISM or an Open-PSA model takes further files, and %s is neither", path)
	}
	if read := importers[strings.ToLower(filepath.Ext(path))]; read != nil {
		return newReader(s).adopt(read, path, only)
	}
	if s.Source, err = textfile.Read(path, maxFileSize); err != nil {
		return nil, err
	}
	return newReader(s).read(path)
}

// Parse reads a scenario from memory. It opens no file: data files come from
// files, and path serves only for messages and to place relative paths.
func Parse(path string, source []byte, files map[string][]byte, sets []string) (*Scenario, error) {
	return Reader{}.Parse(path, source, files, sets)
}

// Parse is the package's [Parse] with the reader's kinds.
func (k Reader) Parse(path string, source []byte, files map[string][]byte, sets []string) (*Scenario, error) {
	return newReader(&Scenario{Path: path, Files: files, Sets: sets, Reader: k}).parse(source)
}

// ParseRun is Parse for the scenario stored with a run, which must open and mean
// what it did when its faults were drawn. So what would be refused in a file as
// likely to be misread is only listed in Doubts. A fault or probe of another
// program's kind is kept, and gives an error only when it is used.
func ParseRun(path string, source []byte, files map[string][]byte, sets []string) (*Scenario, error) {
	return Reader{}.ParseRun(path, source, files, sets)
}

// ParseRun is the package's [ParseRun] with the reader's kinds.
func (k Reader) ParseRun(path string, source []byte, files map[string][]byte, sets []string) (*Scenario, error) {
	r := newReader(&Scenario{Path: path, Files: files, Sets: sets, Reader: k})
	r.ofRun = true
	return r.parse(source)
}

func (r *reader) parse(source []byte) (_ *Scenario, err error) {
	if r.scenario.Source, err = textfile.Decode(r.scenario.Path, source); err != nil {
		return nil, err
	}
	r.inMemory = true
	return r.read(r.scenario.Path)
}

// doubt returns a reason to refuse a file, but only notes it of a run's scenario.
func (r *reader) doubt(reason error) error {
	if reason == nil || !r.ofRun {
		return reason
	}
	r.scenario.Doubts = append(r.scenario.Doubts, reason.Error())
	return nil
}

func sortedKeys[T any](m map[string]T) []string { return slices.Sorted(maps.Keys(m)) }

// Reads reports whether the file at path is the scenario, or a data file of it.
func (s *Scenario) Reads(path string) bool {
	target, err := os.Stat(path)
	if err != nil {
		return false
	}
	inputs := slices.Concat(s.further, []string{s.Path})
	for name := range s.Files {
		inputs = append(inputs, s.resolvePath(name))
	}
	return slices.ContainsFunc(inputs, func(input string) bool {
		info, err := os.Stat(input)
		return err == nil && os.SameFile(info, target)
	})
}
